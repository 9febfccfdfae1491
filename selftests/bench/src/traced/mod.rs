// SPDX-License-Identifier: GPL-2.0

//! Replaying what `pathcache profile --record` saved, on the cycles clock.

mod selection;
mod verdict;

use crate::{
    options::Options,
    parts::cycles,
    results::{Row, Unit},
    uml, Result,
};
use selection::Selection;
use std::{
    env,
    os::unix::ffi::OsStrExt,
    path::{Path, PathBuf},
};
use trace::{file::Reader, text::printable};

/// A turn repeats a short trace until it has made about this many lookups.
const TURN: u64 = 500_000;

pub fn run(file: &Path, options: &Options) -> Result<()> {
    let shown = printable(file.as_os_str().as_bytes());
    let refusal = |cause: &dyn ToString| format!("cannot replay '{shown}': {}", cause.to_string());
    let caller = PathBuf::from(env::var_os("PATHCACHE_CALLER").unwrap_or_default());
    let trace = Reader::open(&caller.join(file)).map_err(|error| refusal(&error))?;
    let (selection, replay) = Selection::of(&trace).map_err(|cause| refusal(&cause))?;
    print!("{}", verdict::contents(&trace, &selection));

    let runs = ((TURN / selection.replayed) as usize).clamp(2, cycles::PASSES);
    let settled = runs / 2..runs;
    let plan = cycles::plan(options, settled.clone());
    let outcome = uml::measure_streamed(replay.repeated(runs), plan, |order| {
        selection.write_order(&trace, order)
    })?;
    eprint!("{}", outcome.profile);

    let later = match settled.len() {
        1 => "Second run".into(),
        _ => format!("Runs {} to {runs}", settled.start + 1),
    };
    let rows = [("First run", 0..1), (&later, settled)].map(|(title, passes)| {
        cycles::row(
            Row::new("trace", title, Unit::Cycles),
            &outcome.passes[passes],
        )
    });
    print!("{}", verdict::figures(&rows, options.counters));
    print!("{}", verdict::meaning(&rows, trace.run.share()));
    Ok(())
}
