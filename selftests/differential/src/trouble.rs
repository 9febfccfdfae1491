// SPDX-License-Identifier: GPL-2.0

//! Scripts of each plot, on images that are damaged or fail.

use crate::{judge::Judge, options::Options};
use differential::{generate::trouble::Plot, World};
use std::process::ExitCode;

/// A plot's scripts take turns at these.
const MODES: [&str; 4] = ["eager=1", "", "eager=1", "eager=1 shadow=1"];

pub fn run(options: &Options, rounds: u64) -> ExitCode {
    let mut judge = Judge::new(options, options.plots().len() + 1);
    let mut world = None;
    for plot in options.plots() {
        let name = plot.name();
        // A run depends only on its plot and its seed, and two plots make different choices.
        let salt = name
            .bytes()
            .fold(0u64, |sum, byte| sum.rotate_left(7) ^ u64::from(byte));
        let mut seeds = (0..rounds).map(|round| options.seed.wrapping_add(round));
        let passed = seeds.all(|seed| {
            let mode = MODES[(seed ^ salt) as usize % MODES.len()];
            let script = plot.script(seed ^ salt);
            let world = world.get_or_insert_with(|| World::new(script.filesystem));
            let Some(failure) = judge.compare(world, &script, &[mode]) else {
                return true;
            };
            judge.explain(world, &format!("{name}-{seed}.txt"), script, failure);
            false
        });
        judge.result(&format!("trouble.{name}"), passed);
    }
    let gaps = match options.plots().len() == Plot::all().len() {
        true => Ok(judge.tally.gaps_in_trouble()),
        false => Err("needs every plot".into()),
    };
    judge.coverage("trouble.coverage", gaps);
    judge.ktap.finish()
}
