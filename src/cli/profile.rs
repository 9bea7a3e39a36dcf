//! The report of `--profile`.

use std::collections::BTreeMap;
use std::time::Duration;

use tierup::{Activity, LineTime, Location};

use super::places::{Places, TOP_LEVEL};
use super::style::STRONG;
use super::units::milliseconds;

/// The rows of each table after these are summed in one.
const MAX_ROWS: usize = 15;

const COLUMNS: [(Activity, &str); 4] = [
    (Activity::Interpreting, "interpreter"),
    (Activity::Native, "native"),
    (Activity::Compiling, "compiling"),
    (Activity::Collecting, "collecting"),
];

/// The time of each activity.
type Times = [Duration; COLUMNS.len()];

pub fn render(lines: &[LineTime], places: &Places) -> String {
    let total: Duration = lines.iter().map(|line| line.time).sum();
    if total.is_zero() {
        return "The script ended before the profiler took a sample.".into();
    }
    let function = |at: &Location| {
        format!(
            "{} ({})",
            at.function.as_deref().unwrap_or(TOP_LEVEL),
            places.file(at.module.as_deref())
        )
    };
    format!(
        "{}\n{}\n{:.1} ms in all, without waiting. A row's time leaves out the script's functions that it calls.",
        table("function", lines, total, function),
        table("line", lines, total, |at| places.describe(at)),
        milliseconds(total),
    )
}

/// A row for each name that the lines have, the costliest first.
fn table(
    heading: &str,
    lines: &[LineTime],
    total: Duration,
    name: impl Fn(&Location) -> String,
) -> String {
    let mut by_name: BTreeMap<String, Times> = BTreeMap::new();
    for line in lines {
        let times = by_name.entry(name(&line.location)).or_default();
        if let Some(column) = COLUMNS.iter().position(|(it, _)| *it == line.activity) {
            times[column] += line.time;
        }
    }
    let sum = |times: &Times| times.iter().sum::<Duration>();
    let mut rows: Vec<_> = by_name.into_iter().collect();
    rows.sort_by_key(|(_, times)| std::cmp::Reverse(sum(times)));
    if rows.len() > MAX_ROWS + 1 {
        let others = rows.split_off(MAX_ROWS);
        let times =
            std::array::from_fn(|column| others.iter().map(|(_, times)| times[column]).sum());
        rows.push((format!("{} others", others.len()), times));
    }

    let headings: String = COLUMNS.iter().map(|(_, it)| format!("{it:>13}")).collect();
    let mut text = format!("{STRONG} share{headings}  {heading}{STRONG:#}\n");
    for (name, times) in rows {
        let cell = |time: &Duration| match time.is_zero() {
            true => format!("{:13}", ""),
            false => format!("{:10.1} ms", milliseconds(*time)),
        };
        let share = 100.0 * sum(&times).div_duration_f64(total);
        text += &format!(
            "{share:5.1}%{}  {name}\n",
            times.iter().map(cell).collect::<String>()
        );
    }
    text
}
