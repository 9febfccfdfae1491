// SPDX-License-Identifier: GPL-2.0

//! Replaying what `pathcache profile --record` saved, on the cycles clock.

mod selection;
mod verdict;

use crate::{
    error::Result,
    options::Options,
    results::{Row, Unit},
    uml::{self, replay::Replay},
};
use selection::Selection;
use std::{
    env,
    ops::Range,
    os::unix::ffi::OsStrExt,
    path::{Path, PathBuf},
};
use trace::{file::Reader, text::printable};

/// A turn repeats a short trace up to this many lookups, by when the cache has learnt what it will.
const TURN: u64 = 500_000;

/// The runs of each pass, numbered from 0: the first, any that warm the cache, and the later half.
fn passes(lookups: u64) -> Vec<Range<u64>> {
    let runs = (TURN / lookups).max(2);
    let all = [0..1, 1..runs / 2, runs / 2..runs];
    all.into_iter().filter(|runs| !runs.is_empty()).collect()
}

fn title(runs: &Range<u64>) -> String {
    match (runs.start + 1, runs.end) {
        (first, last) if first == last => format!("Run {first}"),
        (first, last) => format!("Runs {first} to {last}"),
    }
}

pub fn run(file: &Path, options: &Options) -> Result<()> {
    let shown = printable(file.as_os_str().as_bytes());
    let refusal = |cause: &dyn ToString| format!("cannot replay '{shown}': {}", cause.to_string());
    let caller = PathBuf::from(env::var_os("PATHCACHE_CALLER").unwrap_or_default());
    let trace = Reader::open(&caller.join(file)).map_err(|error| refusal(&error))?;
    let (selection, replay) = Selection::of(&trace).map_err(|cause| refusal(&cause))?;
    print!("{}", verdict::contents(&trace, &selection));

    let runs = passes(selection.replayed);
    let stretch = |runs: &Range<u64>| 0..(runs.end - runs.start) * selection.replayed;
    let (passes, last) = (runs.iter().map(stretch).collect(), runs.len() - 1);
    let copies = runs[last].end - runs[last].start;
    let plan = options.plan(last..last + 1);
    let outcome = uml::measure_streamed(Replay { passes, ..replay }, plan, |order| {
        if copies == 1 {
            return selection.write_order(&trace, order);
        }
        let mut once = Vec::new();
        selection.write_order(&trace, &mut once)?;
        order.write_all(&once.repeat(copies as usize))
    })?;
    eprint!("{}", outcome.profile);

    let row = |(runs, pass)| uml::job::row(Row::new("trace", &title(runs), Unit::Cycles), pass);
    let rows = Vec::from_iter(runs.iter().zip(outcome.passes.chunks(1)).map(row));
    print!("{}", verdict::figures(&rows, options.counters));
    print!(
        "{}",
        verdict::meaning([&rows[0], &rows[last]], trace.run.share())
    );
    Ok(())
}

#[test]
fn only_a_short_trace_is_repeated() {
    let titles = |lookups| Vec::from_iter(passes(lookups).iter().map(title));
    assert_eq!(titles(1000), ["Run 1", "Runs 2 to 250", "Runs 251 to 500"]);
    assert_eq!(titles(10_000_000), ["Run 1", "Run 2"]);
}
