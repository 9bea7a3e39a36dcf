//! Sizes and times, as people write and read them.

use std::time::Duration;

const SIZE_UNITS: [(&str, u32); 4] = [("TiB", 40), ("GiB", 30), ("MiB", 20), ("KiB", 10)];

/// Reads `4096`, `64M`, `1.5GiB` and the like. Units are powers of 1024.
pub fn parse_size(text: &str) -> Result<usize, String> {
    let problem = || "expected a size such as 65536, 512K, 64M or 2G".to_owned();
    let (number, unit) = split(text).ok_or_else(problem)?;
    let shift = match unit.to_ascii_lowercase().as_str() {
        "" | "b" => 0,
        "k" | "kb" | "kib" => 10,
        "m" | "mb" | "mib" => 20,
        "g" | "gb" | "gib" => 30,
        "t" | "tb" | "tib" => 40,
        _ => return Err(problem()),
    };
    Ok((number * (1u64 << shift) as f64) as usize)
}

/// Reads `2s`, `500ms`, `1.5m` and the like. A bare number is in seconds.
pub fn parse_duration(text: &str) -> Result<Duration, String> {
    let problem = || "expected a time such as 500ms, 2s, 5m or 1h".to_owned();
    let (number, unit) = split(text).ok_or_else(problem)?;
    let seconds = match unit {
        "us" => number / 1e6,
        "ms" => number / 1e3,
        "" | "s" => number,
        "m" | "min" => number * 60.0,
        "h" => number * 3600.0,
        _ => return Err(problem()),
    };
    Duration::try_from_secs_f64(seconds).map_err(|_| "that is too long a time".to_owned())
}

fn split(text: &str) -> Option<(f64, &str)> {
    let unit = text.trim_start_matches(|c: char| c.is_ascii_digit() || c == '.');
    Some((text[..text.len() - unit.len()].parse().ok()?, unit.trim()))
}

pub fn size(bytes: usize) -> String {
    let bytes = bytes as u64;
    match SIZE_UNITS.iter().find(|(_, shift)| bytes >> shift > 0) {
        Some((unit, shift)) => format!("{:.1} {unit}", bytes as f64 / (1u64 << shift) as f64),
        None => format!("{bytes} B"),
    }
}

pub fn milliseconds(time: Duration) -> f64 {
    time.as_micros() as f64 / 1e3
}

/// `1 region`, `2 regions`.
pub fn count(number: u64, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_take_binary_units() {
        assert_eq!(
            ["4096", "64M", "1.5kib"].map(parse_size),
            [Ok(4096), Ok(64 << 20), Ok(1536)]
        );
        assert!(
            ["", "M", "-1", "12Q", "1.2.3"]
                .iter()
                .all(|text| parse_size(text).is_err())
        );
        assert_eq!(
            [1023, 1536, 1 << 30].map(size),
            ["1023 B", "1.5 KiB", "1.0 GiB"]
        );
    }

    #[test]
    fn times_default_to_seconds() {
        let expected = [2000, 250, 90_000].map(|ms| Ok(Duration::from_millis(ms)));
        assert_eq!(["2", "250ms", "1.5m"].map(parse_duration), expected);
        assert!(
            ["s", "-1s", "2 weeks", "99999999999999999999h"]
                .iter()
                .all(|t| parse_duration(t).is_err())
        );
    }
}
