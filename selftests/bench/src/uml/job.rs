// SPDX-License-Identifier: GPL-2.0

//! What the host asks of User-Mode Linux, and what it gets back.

use super::replay::Replay;
use crate::{
    meter::add_counts,
    results::{Counts, Row},
};
use serde::{Deserialize, Serialize};

/// The files through which the host and the guest talk.
pub const JOB: &str = "job";
pub const ORDER: &str = "order";
pub const OUTCOME: &str = "outcome";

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

/// The cycles for each lookup of one pass, with a sample for each round.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct Pass {
    pub unloaded: Vec<f64>,
    pub loaded: Vec<f64>,
    pub control: Vec<f64>,
    /// How far the module's counters moved in a turn that was not timed, and the gauges after it.
    pub counters: Counts,
    pub gauges: Counts,
}

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct Outcome {
    pub passes: Vec<Pass>,
    /// Text, if the plan asks for it.
    pub profile: String,
}

#[derive(Deserialize, Serialize)]
pub struct Job {
    pub replay: Replay,
    pub plan: Plan,
}

/// Fills `empty` with each round's mean over `passes`.
pub fn row(empty: Row, passes: &[Pass]) -> Row {
    let means = |side: fn(&Pass) -> &[f64]| {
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
    let pass = |cycles: f64| Pass {
        unloaded: vec![cycles, 2.0 * cycles],
        loaded: vec![1.0, 1.0],
        counters: [("hits".into(), 5)].into(),
        ..Pass::default()
    };
    let row = row(Row::default(), &[pass(10.0), pass(30.0)]);
    assert_eq!((row.unloaded, row.counters["hits"]), (vec![20.0, 40.0], 10));
}
