//! The report of `run --stats`.

use tierup::{RegionStats, Stats};

use super::places::{Places, TOP_LEVEL};
use super::style::{BAD, STRONG};
use super::units::{count, milliseconds, size};

/// A region's less frequent exits are summed in one line.
const MAX_LISTED_EXITS: usize = 8;

pub fn render(stats: &Stats, places: &Places) -> String {
    let mut lines = Vec::new();
    let width = stats
        .attempts
        .iter()
        .map(|region| name(region, places).chars().count())
        .max();
    if let Some(width) = width {
        lines.push(format!(
            "{STRONG}{:width$}  instructions       code  compile time     entries{STRONG:#}",
            "region"
        ));
        lines.extend(
            stats
                .attempts
                .iter()
                .flat_map(|region| rows(region, places, width)),
        );
    }
    lines.push(format!(
        "{} compiled in {:.2} ms, {}, {}, peak memory {}",
        count(stats.regions as u64, "region"),
        milliseconds(stats.compile_time),
        count(stats.side_exits, "exit"),
        count(stats.collections, "collection"),
        size(stats.peak_memory),
    ));
    lines.join("\n")
}

/// Where a region starts.
pub fn title(region: &RegionStats) -> String {
    let place = position(region.line, region.pc);
    region
        .function
        .iter()
        .chain([&place])
        .cloned()
        .collect::<Vec<_>>()
        .join(" ")
}

/// The same, in the terms of the source if there is one.
fn name(region: &RegionStats, places: &Places) -> String {
    let Some(line) = region.line.filter(|_| places.has_source) else {
        return title(region);
    };
    let function = region.function.as_deref().unwrap_or(TOP_LEVEL);
    format!(
        "{function} ({}:{line})",
        places.file(region.module.as_deref())
    )
}

fn rows(region: &RegionStats, places: &Places, width: usize) -> Vec<String> {
    if let Some(why) = &region.not_compiled {
        return vec![format!(
            "{:width$}  {BAD}not compiled{BAD:#}: {why}",
            name(region, places)
        )];
    }
    let mut rows = vec![format!(
        "{:width$}  {:12}  {:>9}  {:9.2} ms  {:10}",
        name(region, places),
        region.instructions,
        size(region.code_bytes),
        milliseconds(region.compile_time),
        region.entries,
    )];
    let (listed, others) = region
        .exits
        .split_at(region.exits.len().min(MAX_LISTED_EXITS));
    for exit in listed {
        rows.push(format!(
            "  {} at {}: {}",
            count(exit.count, "exit"),
            match exit.line {
                Some(line) if places.has_source => format!("line {line}"),
                line => position(line, exit.pc),
            },
            exit.reason
        ));
    }
    if !others.is_empty() {
        let total = count(others.iter().map(|exit| exit.count).sum(), "exit");
        rows.push(format!(
            "  {total} at {}",
            count(others.len() as u64, "other place")
        ));
    }
    rows
}

fn position(line: Option<u32>, pc: usize) -> String {
    line.map_or_else(
        || format!("pc {pc}"),
        |line| format!("line {line} (pc {pc})"),
    )
}
