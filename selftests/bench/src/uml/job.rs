// SPDX-License-Identifier: GPL-2.0

//! What the host asks of User-Mode Linux, and what it gets back.

use super::replay::Replay;
use crate::{meter::add_counts, results::Row};
use serde::{de::DeserializeOwned, Deserialize, Serialize};
use std::{fs, io, path::Path};

/// The files through which the host and the guest talk.
pub const JOB: &str = "job";
pub const ORDER: &str = "order";
pub const OUTCOME: &str = "outcome";

pub fn write(file: &Path, value: &impl Serialize) -> io::Result<()> {
    fs::write(file, serde_json::to_vec(value)?)
}

pub fn read<T: DeserializeOwned>(file: &Path) -> io::Result<T> {
    Ok(serde_json::from_slice(&fs::read(file)?)?)
}

/// How a replay is measured.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Plan {
    /// The module's parameters.
    pub params: String,
    /// Bytes of other memory to read before each lookup.
    pub disturb: u64,
    /// Rounds go on until there have been this many, and this many seconds have passed.
    pub rounds: usize,
    pub seconds: u64,
    /// The passes to profile, numbered from 0. A profile inflates the times.
    pub profiled: Vec<usize>,
}

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct Outcome {
    /// For each pass, its cycles for each lookup, with a sample for each round. The counters and
    /// gauges are those of a turn that was not timed.
    pub passes: Vec<Row>,
    /// Text, if the plan asks for it.
    pub profile: String,
}

#[derive(Deserialize, Serialize)]
pub struct Job {
    pub replay: Replay,
    pub plan: Plan,
}

/// Fills `empty` with each round's mean over `passes`.
pub fn row(empty: Row, passes: &[Row]) -> Row {
    let means = |side: fn(&Row) -> &[f64]| {
        let sum = |round| passes.iter().map(|pass| side(pass)[round]).sum::<f64>();
        let rounds = 0..side(&passes[0]).len();
        rounds
            .map(|round| sum(round) / passes.len() as f64)
            .collect()
    };
    let mut row = Row {
        unloaded: means(|pass| &pass.unloaded),
        loaded: means(|pass| &pass.loaded),
        control: means(|pass| &pass.control),
        ..empty
    };
    for pass in passes {
        add_counts(&mut row.counters, pass.counters.clone());
        row.gauges.clone_from(&pass.gauges);
    }
    row
}

#[test]
fn a_case_is_the_mean_of_its_passes() {
    let pass = |cycles: f64| Row {
        unloaded: vec![cycles, 2.0 * cycles],
        loaded: vec![1.0, 1.0],
        counters: [("hits".into(), 5)].into(),
        ..Row::default()
    };
    let row = row(Row::default(), &[pass(10.0), pass(30.0)]);
    assert_eq!((row.unloaded, row.counters["hits"]), (vec![20.0, 40.0], 10));
}
