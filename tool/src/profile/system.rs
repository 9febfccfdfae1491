// SPDX-License-Identifier: GPL-2.0

//! Profiling the whole system, with the module's own probes.

use super::Profile;
use crate::{
    child,
    error::Result,
    module::{Stats, Values},
    report::Format,
    settings,
};
use std::ffi::OsString;

fn warning(moved: &Values, after: &Values) -> Option<String> {
    let failed = after.get("probes_failed");
    if failed != 0 {
        Some(format!(
            "{failed} of the probes could not be armed, so figures are missing: dmesg says why"
        ))
    } else if !after.is_on("probes_armed") {
        Some("something else turned the probes off meanwhile".into())
    } else if !moved.is_on("profile_lookups") {
        // Starting the command was a lookup.
        Some("no probe fired: see /sys/kernel/debug/kprobes/enabled".into())
    } else {
        None
    }
}

pub fn profile(stats: &Stats, command: &[OsString], format: Format) -> Result<Profile> {
    let _switched = settings::switch_on(&["profile"])?;
    let before = stats.read()?;
    let status = child::run(command, format)?;
    let after = stats.read()?;
    let moved = after.since(&before);
    Ok(Profile {
        status,
        whole_system: true,
        warnings: Vec::from_iter(warning(&moved, &after)),
        probes_failed: after.get("probes_failed"),
        lost_events: 0,
        counts: moved.clone(),
        module: Some([moved, after]),
        saved: None,
    })
}
