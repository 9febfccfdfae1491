// SPDX-License-Identifier: GPL-2.0

//! `pathcache stat`.

use crate::{
    error::{Error, Result},
    module::{Stats, Values},
    reasons::hit_rate,
    report::{percent, Format},
};
use serde_json::json;
use std::{
    thread,
    time::{Duration, Instant},
};

const HEADINGS: [&str; 6] = ["hits", "misses", "hit%", "invalidations", "entries", "KiB"];
const LINES_PER_HEADING: u64 = 20;

fn line(cells: [impl AsRef<str>; 6]) -> String {
    cells.map(|cell| format!(" {:>13}", cell.as_ref())).concat() + "\n"
}

/// Prints the counts since the module was loaded, and then those of each `interval`.
pub fn run(interval: Option<Duration>, count: Option<u64>, format: Format) -> Result<u8> {
    let stats = Stats::open()?;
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
        let moved = now.since(&before);
        let [hits, misses, changes] = ["hits", "misses", "invalidations"].map(|n| moved.get(n));
        let [entries, memory] = ["entries", "memory_used"].map(|name| now.get(name));

        let mut text = String::new();
        if number % LINES_PER_HEADING == 0 {
            text = line(HEADINGS);
        }
        text += &line([
            hits.to_string(),
            misses.to_string(),
            percent(hit_rate(&moved)),
            changes.to_string(),
            entries.to_string(),
            memory.div_ceil(1024).to_string(),
        ]);
        let json = json!({
            "seconds": seconds,
            "hits": hits,
            "misses": misses,
            "hit_rate": hit_rate(&moved),
            "invalidations": changes,
            "entries": entries,
            "memory_used": memory,
        });
        format.print(&text, &json)?;
        before = now;
    }
    Ok(0)
}
