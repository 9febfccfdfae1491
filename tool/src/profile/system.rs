// SPDX-License-Identifier: GPL-2.0

//! Profiling the whole system, with the module's own probes.

use super::outcome::Outcome;
use crate::{
    child,
    cli::Profiling,
    error::Result,
    module::{Span, Stats},
    report::Format,
    settings,
};

fn warning(Span { moved, now }: &Span) -> Option<String> {
    let failed = now.get("probes_failed");
    if failed != 0 {
        Some(format!(
            "{failed} of the probes could not be armed, so figures are missing: dmesg says why"
        ))
    } else if !now.is_on("probes_armed") {
        Some("something else turned the probes off meanwhile".into())
    } else if !moved.is_on("profile_lookups") {
        // Starting the command was a lookup.
        Some("no probe fired: see /sys/kernel/debug/kprobes/enabled".into())
    } else {
        None
    }
}

pub fn profile(stats: &Stats, options: &Profiling, format: Format) -> Result<Outcome> {
    let _switched = settings::switch_on(&["profile"])?;
    let before = stats.read()?;
    let status = child::run(&options.program.command, format)?;
    let span = Span::new(&before, stats.read()?);
    Ok(Outcome {
        status,
        whole_system: true,
        warnings: Vec::from_iter(warning(&span)),
        probes_failed: span.now.get("probes_failed"),
        counts: span.moved.clone(),
        module: Some(span),
        ..Outcome::default()
    })
}
