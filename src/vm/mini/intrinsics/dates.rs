//! `_dateVal` and `_dateStr`, which the standard module `dateTime` is built on. A date as a number is
//! the seconds since 2000 began, and all dates are in the host's time zone.

use jiff::civil::{Date, DateTime, date};
use jiff::tz::TimeZone;
use jiff::{Span, Timestamp};

use crate::runtime::error::RunError;
use crate::runtime::signal::Signal;
use crate::vm::mini::exec::script::Run;
use crate::vm::mini::rules::Arguments;
use crate::vm::mini::value::{Kind, Printer, Value, parse_number};

pub(super) const DEFAULT_FORMAT: &str = "yyyy-MM-dd HH:mm:ss";

/// A longer text is no date.
const MAX_DATE_BYTES: usize = 1 << 16;

/// A date that is out of range gives null. Text with no date in it stands for today.
pub(super) fn date_val(run: &mut Run<'_, '_>, &[date, ..]: &Arguments) -> Result<Value, RunError> {
    if date.number().is_some() {
        return Ok(date);
    }
    let zone = TimeZone::system();
    let seconds =
        moment(run, date, &zone)?.map(|moment| (moment.as_second() - epoch(&zone)) as f64);
    Ok(seconds.map_or(Value::NULL, Value::from))
}

/// A date that is out of range gives the empty string.
pub(super) fn date_str(
    run: &mut Run<'_, '_>,
    &[date, format, ..]: &Arguments,
) -> Result<Value, RunError> {
    let zone = TimeZone::system();
    let format = (format != Value::NULL)
        .then(|| run.rules().as_string(format))
        .transpose()?;
    let date = moment(run, date, &zone)?.map(|moment| zone.to_datetime(moment));
    let format = format
        .as_ref()
        .map_or(DEFAULT_FORMAT, |format| format.text());
    let text = run.rules().build_string(|printer| {
        date.map_or(Ok(()), |date| write(printer, date, expand(format, date)))
    })?;
    Ok(text.into())
}

/// The start of 2000, in seconds since 1970.
fn epoch(zone: &TimeZone) -> i64 {
    zone.to_timestamp(date(2000, 1, 1).into())
        .map_or(0, Timestamp::as_second)
}

/// The moment that a number or a text stands for. Null is now.
fn moment(
    run: &mut Run<'_, '_>,
    date: Value,
    zone: &TimeZone,
) -> Result<Option<Timestamp>, RunError> {
    let now = Timestamp::from_second(run.state.clock.date()).ok();
    Ok(match date.kind() {
        Kind::Null => now,
        Kind::Number(seconds) if seconds.is_nan() => None,
        Kind::Number(seconds) => Timestamp::from_second((seconds + epoch(zone) as f64) as i64).ok(),
        _ => {
            let text = run.rules().as_string(date)?;
            let text = Some(text.text()).filter(|text| text.len() <= MAX_DATE_BYTES);
            let parsed = now.and_then(|now| parse(text?, zone.to_datetime(now).date()));
            parsed.and_then(|date| zone.to_timestamp(date).ok())
        }
    })
}

/// Reads `2024-03-09`, `14:30:05` and `PM`, in any order. A field that is too large carries over.
fn parse(text: &str, today: Date) -> Option<DateTime> {
    let fields = |part: &str, separator, missing: [i64; 3]| {
        let mut given = part
            .split(separator)
            .map(|field| parse_number(field, Signal::quiet()).unwrap_or_default() as i64);
        missing.map(|missing| given.next().unwrap_or(missing))
    };
    let mut day = [
        today.year().into(),
        today.month().into(),
        today.day().into(),
    ];
    let (mut time, mut is_afternoon) = ([0; 3], false);
    for part in text.split(' ') {
        if part.contains('-') {
            day = fields(part, '-', [0, 1, 0]);
        } else if part.contains(':') {
            time = fields(part, ':', [0; 3]);
        } else {
            is_afternoon |= ["p", "pm"]
                .iter()
                .any(|word| part.eq_ignore_ascii_case(word));
        }
    }
    if is_afternoon && time[0] < 12 {
        time[0] += 12;
    }
    let steps = [
        Span::new().try_months(day[1].saturating_sub(1)),
        Span::new().try_days(day[2].saturating_sub(1)),
        Span::new().try_hours(time[0]),
        Span::new().try_minutes(time[1]),
        Span::new().try_seconds(time[2]),
    ];
    let new_year = DateTime::from(Date::new(day[0].try_into().ok()?, 1, 1).ok()?);
    steps
        .into_iter()
        .try_fold(new_year, |date, step| date.checked_add(step.ok()?).ok())
}

/// The pattern that a one-letter format stands for, as in .NET.
fn expand(format: &str, date: DateTime) -> &str {
    match format {
        // As in C's `%c`, the day is padded with a space.
        "" if date.day() < 10 => "ddd MMM  d HH:mm:ss yyyy",
        "" => "ddd MMM d HH:mm:ss yyyy",
        "d" => "MM/dd/yy",
        "D" => "dddd, dd MMMM yyyy",
        "f" => "dddd, dd MMMM yyyy HH:mm",
        "F" | "U" => "dddd, dd MMMM yyyy HH:mm:ss",
        "g" => "MM/dd/yy h:mm tt",
        "G" => "MM/dd/yy HH:mm:ss",
        "M" | "m" => "d MMMM",
        "O" | "o" => "yyyy-MM-dd'T'HH:mm:ss.fffffff",
        "R" | "r" => "ddd, dd MMM yyyy HH:mm:ss 'GMT'",
        "s" => "yyyy-MM-dd'T'HH:mm:ss",
        "t" => "HH:mm",
        "T" => "HH:mm:ss",
        "u" => "yyyy-MM-dd HH:mm:ss'Z'",
        "Y" | "y" => "yyyy MMMM",
        _ if format.len() == 1 => "",
        _ => format.strip_prefix('%').unwrap_or(format),
    }
}

fn write(printer: &mut Printer<'_>, date: DateTime, mut pattern: &str) -> Result<(), RunError> {
    while let Some(letter) = pattern.chars().next() {
        let after = &pattern[letter.len_utf8()..];
        let repeats = pattern
            .chars()
            .take(4)
            .take_while(|&next| next == letter)
            .count();
        let (text, rest) = match (letter, field(date, letter, repeats)) {
            (_, Some((text, used))) => (text, &pattern[used..]),
            ('\'' | '"', _) => {
                let (quoted, rest) = after.split_once(letter).unwrap_or((after, ""));
                printer.push(quoted)?;
                (String::new(), rest)
            }
            ('\\', _) => {
                let (escaped, rest) = after.split_at(after.ceil_char_boundary(1));
                (escaped.into(), rest)
            }
            _ => (letter.into(), after),
        };
        printer.push(&text)?;
        pattern = rest;
    }
    Ok(())
}

/// The text for a letter that is repeated up to four times, and how many of the letters that takes.
fn field(date: DateTime, letter: char, repeats: usize) -> Option<(String, usize)> {
    let two_at_most = repeats.min(2);
    let digits = |number: i8| (format!("{number:0two_at_most$}"), two_at_most);
    let named = |format: &str| (date.strftime(format).to_string(), repeats);
    Some(match (letter, repeats) {
        ('y', 3..) => (format!("{:0repeats$}", date.year()), repeats),
        ('y', 2) => digits((date.year() % 100) as i8),
        ('M', 4) => named("%B"),
        ('M', 3) => named("%b"),
        ('M', _) => digits(date.month()),
        ('d', 4) => named("%A"),
        ('d', 3) => named("%a"),
        ('d', _) => digits(date.day()),
        ('h', _) => digits((date.hour() + 11) % 12 + 1),
        ('H', _) => digits(date.hour()),
        ('m', _) => digits(date.minute()),
        ('s', _) => digits(date.second()),
        // Dates have whole seconds.
        ('f', _) => ("0".repeat(repeats), repeats),
        ('F', _) => (String::new(), repeats),
        ('t', _) => (named("%p").0[..two_at_most].into(), two_at_most),
        ('g', _) => (
            if date.year() > 0 { "A.D." } else { "B.C." }.into(),
            two_at_most,
        ),
        _ => return None,
    })
}
