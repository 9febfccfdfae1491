// SPDX-License-Identifier: GPL-2.0

//! The cycles clock: a [`Replay`] goes into User-Mode Linux, and an [`Outcome`] comes out.
//!
//! [`measure`] runs on the host, and boots one guest. There [`init`] makes the tree, and has
//! `replay/replay.c` time the lookups in turns: with the module, without it, and without it again
//! as a control.

mod device;
pub mod init;
pub mod replay;
mod turns;

use crate::{results::Counts, Result};
use nanoserde::{DeBin, SerBin};
use replay::Replay;
use std::{env, fs, process::Command};

/// The files through which the host and the guest talk.
const JOB: &str = "job";
const OUTCOME: &str = "outcome";

/// How a replay is measured.
#[derive(Clone, Debug, DeBin, SerBin)]
pub struct Plan {
    /// The module's parameters.
    pub params: String,
    /// Bytes of other memory to read before each lookup.
    pub disturb: u64,
    /// Rounds go on until there have been this many, and this many seconds have passed.
    pub rounds: u64,
    pub seconds: u64,
    /// The passes to profile, numbered from 0. A profile inflates the times.
    pub profiled: Vec<u64>,
}

/// The cycles for each lookup of one pass, with a sample for each round.
#[derive(Clone, Debug, Default, DeBin, SerBin)]
pub struct Pass {
    pub unloaded: Vec<f64>,
    pub loaded: Vec<f64>,
    pub control: Vec<f64>,
    /// How far the module's counters moved in a turn that was not timed, and the gauges after it.
    pub counters: Counts,
    pub gauges: Counts,
}

#[derive(Clone, Debug, Default, DeBin, SerBin)]
pub struct Outcome {
    pub passes: Vec<Pass>,
    /// Text, if the plan asks for it.
    pub profile: String,
}

#[derive(DeBin, SerBin)]
struct Job {
    replay: Replay,
    plan: Plan,
}

/// The working directory is the top of the checkout.
pub fn measure(replay: Replay, plan: Plan) -> Result<Outcome> {
    let failure = |error| format!("cannot start User-Mode Linux: {error}");
    let directory = tempfile::tempdir().map_err(failure)?;
    let file = |name| directory.path().join(name);
    fs::write(file(JOB), Job { replay, plan }.serialize_bin()).map_err(failure)?;
    let mut uml = Command::new("scripts/uml");
    uml.arg(directory.path());
    uml.arg(env::current_exe().map_err(failure)?).arg("init");
    let status = uml.status().map_err(failure)?;
    if !status.success() {
        return Err(format!("scripts/uml ended with {status}"));
    }
    let outcome = fs::read(file(OUTCOME)).ok();
    let outcome = outcome.and_then(|bytes| Outcome::deserialize_bin(&bytes).ok());
    outcome.ok_or_else(|| {
        let log = fs::read_to_string(file("log")).unwrap_or_default();
        format!("the replay failed:\n{}", log.replace('\r', "").trim_end())
    })
}
