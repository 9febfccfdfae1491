// SPDX-License-Identifier: GPL-2.0

//! `pathcache stat`.

use crate::{
    caches::{self, Negatives},
    error::{complain, Error, Result},
    findings,
    module::{self, Span, Stats, Values},
    report::{percent, Format, Report},
};
use serde_json::json;
use std::{
    collections::HashSet,
    thread,
    time::{Duration, Instant},
};

/// Each with its width.
const COLUMNS: [(&str, usize); 11] = [
    ("hits", 10),
    ("misses", 10),
    ("hit%", 6),
    ("invalidations", 13),
    ("entries", 8),
    ("KiB", 7),
    ("aside%", 6),
    ("listings", 8),
    ("list%", 6),
    ("negatives", 9),
    ("trimmed", 8),
];
const LINES_PER_HEADING: u64 = 20;

fn line(cells: [impl AsRef<str>; COLUMNS.len()]) -> String {
    let cells = cells.iter().zip(COLUMNS);
    let cells = cells.map(|(cell, (_, width))| format!(" {:>width$}", cell.as_ref()));
    cells.collect::<String>() + "\n"
}

/// `span` took `seconds`, unless it began at the load.
fn describe(span: &Span, unused: Option<u64>, seconds: Option<f64>) -> Report {
    let Span { moved, now } = span;
    let [hits, misses, changes] = ["hits", "misses", "invalidations"].map(|n| moved.get(n));
    let [entries, memory] = ["entries", "memory_used"].map(|name| now.get(name));
    let [hit_rate, aside] = ["hits", "miss_bypassed"].map(|name| moved.share(name));
    let json = caches::keys(span, unused);
    let text = line([
        hits.to_string(),
        misses.to_string(),
        percent(hit_rate),
        changes.to_string(),
        entries.to_string(),
        memory.div_ceil(1024).to_string(),
        percent(aside),
        moved.listings().to_string(),
        percent(json["listings"]["hit_rate"].as_f64()),
        unused.map_or("-".into(), |unused| unused.to_string()),
        moved.trimmed().to_string(),
    ]);
    let mut report = Report { text, json };
    report.keys(json!({
        "seconds": seconds,
        "hits": hits,
        "misses": misses,
        "hit_rate": hit_rate,
        "invalidations": changes,
        "entries": entries,
        "memory_used": memory,
        "bypassed_share": aside,
    }));
    report
}

/// Prints the counts since the module was loaded, and then those of each `interval`.
pub fn run(interval: Option<Duration>, count: Option<u64>, format: Format) -> Result<u8> {
    let stats = Stats::open()?;
    // Read once, since reading them takes lookups.
    let (parameters, negatives) = (module::parameters()?, Negatives::open());
    let mut mentioned = HashSet::new();
    let lines = interval.map_or(1, |_| count.unwrap_or(u64::MAX));
    let (mut before, mut read_at) = (Values::default(), None::<Instant>);
    for number in 0..lines {
        if let Some((interval, read_at)) = interval.zip(read_at) {
            thread::sleep(interval.saturating_sub(read_at.elapsed()));
        }
        let seconds = read_at.map(|earlier| earlier.elapsed().as_secs_f64());
        read_at = Some(Instant::now());
        let now = stats.read()?;
        if !now.is_on("shim") {
            return Err(Error::new(
                "this kernel lacks the shim, so there are no hits to count (try: pathcache profile)",
            ));
        }
        let span = Span::new(&before, now);
        let mut report = describe(&span, negatives.read(), seconds);
        if number % LINES_PER_HEADING == 0 {
            report.text = line(COLUMNS.map(|column| column.0)) + &report.text;
        }
        let found = findings::of_caches(&span, &parameters);
        report.json["findings"] = findings::to_json(&found);
        format.print(&report)?;
        // Each once, and apart from the columns, which a script may be reading.
        for finding in found.iter().filter(|_| format == Format::Text) {
            if mentioned.insert(finding.kind) {
                complain(format!("note: {} {}", finding.message, finding.remedy));
            }
        }
        before = span.now;
    }
    Ok(0)
}
