// SPDX-License-Identifier: GPL-2.0

//! Timing a replay in rounds of three turns: loaded, unloaded, and unloaded again as a control.

use super::{
    device::{Device, Timing},
    job::{Outcome, Plan},
    replay::{Replay, Stretch},
    second_cpu,
};
use crate::{error::Result, meter::split_gauges, profile::Tally, results::Row};
use harness::{
    module::{insmod, rmmod},
    Module,
};
use std::{
    fs, thread,
    time::{Duration, Instant},
};

/// The stock kernel has only the CPU's caches to warm, and this many lookups fill them.
const STOCK_WARMING: u64 = 100_000;
/// Loading and unloading leave work for the next few ticks, which no lookup has caused.
const SETTLING: Duration = Duration::from_millis(50);
/// How often a turn is tried, if the host leaves no batch of some pass undisturbed.
const ATTEMPTS: usize = 20;

#[derive(Clone, Copy, PartialEq)]
enum Side {
    Loaded,
    Unloaded,
    Control,
}

struct Turns<'a> {
    device: &'a Device,
    replay: &'a Replay,
    plan: &'a Plan,
    outcome: Outcome,
    /// Unloaded, and loaded.
    tallies: [Tally; 2],
}

impl Turns<'_> {
    fn run(&self, side: Side, stretch: &Stretch, profile: bool) -> Result<Timing> {
        let timing = self.device.run(stretch, self.plan.disturb, profile);
        let is_loaded = side == Side::Loaded;
        let how = if is_loaded { "with" } else { "without" };
        match timing.wrong {
            0 => Ok(timing),
            wrong => Err(format!(
                "{wrong} of {} lookups had the wrong outcome, {how} the module",
                stretch.end - stretch.start
            )),
        }
    }

    /// Every turn loads the module afresh, so that all sides find the CPU's caches in one state.
    /// It then warms up, and does `passes`.
    fn turn<T>(&self, side: Side, passes: impl FnOnce() -> Result<T>) -> Result<T> {
        let params = &self.plan.params;
        insmod(params)
            .map_err(|error| format!("cannot load the module with '{params}': {error}"))?;
        let mut warming = self.replay.warming.clone();
        if side != Side::Loaded {
            rmmod().expect("unload the module");
            warming.start = warming.start.max(warming.end.saturating_sub(STOCK_WARMING));
        }
        thread::sleep(SETTLING);
        let work = || self.run(side, &warming, false).and_then(|_| passes());
        match &self.replay.beside {
            Some(stretch) => second_cpu::repeating(self.device, stretch, work),
            None => work(),
        }
    }

    /// Reading the counters would disturb a turn that is timed. This one also touches the memory
    /// that the host has yet to give the guest.
    fn count(&mut self) -> Result<()> {
        let pass = |module: &Module, stretch| {
            let (moved, timing) = module.measure(|| self.run(Side::Loaded, stretch, false));
            timing.map(|_| Row {
                counters: split_gauges(moved.iter()).0,
                gauges: split_gauges(module.counters().iter()).1,
                ..Row::default()
            })
        };
        self.outcome.passes = self.turn(Side::Loaded, || {
            let (module, passes) = (Module::attach(), self.replay.passes.iter());
            passes.map(|stretch| pass(&module, stretch)).collect()
        })?;
        rmmod().expect("unload the module");
        Ok(())
    }

    fn attempt(&mut self, side: Side) -> Result<Option<Vec<f64>>> {
        let pass = |(stretch, number): (&Stretch, usize)| {
            let profile = side != Side::Control && self.plan.profiled.contains(&number);
            self.run(side, stretch, profile)
        };
        let passes = || self.replay.passes.iter().zip(0..).map(pass).collect();
        let timings: Vec<Timing> = self.turn(side, passes)?;
        let samples = Vec::from_iter(timings.iter().flat_map(|timing| timing.samples.clone()));
        if !samples.is_empty() {
            let symbols = fs::read_to_string("/proc/kallsyms").expect("/proc/kallsyms");
            let tally = &mut self.tallies[usize::from(side == Side::Loaded)];
            // A tick that was deferred has no registers. This kernel also runs the host's C library.
            tally.add(&symbols, &samples, |address| match address {
                0 => "(interrupts off)",
                _ => "(the host)",
            });
        }

        if side == Side::Loaded {
            rmmod().expect("unload the module");
        }
        Ok(timings.iter().map(|timing| timing.cycles).collect())
    }

    fn time(&mut self, side: Side) -> Result<()> {
        let cycles = (0..ATTEMPTS).find_map(|_| self.attempt(side).transpose());
        let cycles =
            cycles.ok_or("the host is too busy: it interrupted every batch of lookups")??;
        for (pass, cycles) in self.outcome.passes.iter_mut().zip(cycles) {
            match side {
                Side::Loaded => pass.loaded.push(cycles),
                Side::Unloaded => pass.unloaded.push(cycles),
                Side::Control => pass.control.push(cycles),
            }
        }
        Ok(())
    }
}

/// The unloaded turn lies between the two that are divided by it, and those take turns to go first.
fn sides(round: usize) -> [Side; 3] {
    match round % 2 {
        0 => [Side::Control, Side::Unloaded, Side::Loaded],
        _ => [Side::Loaded, Side::Unloaded, Side::Control],
    }
}

pub fn take(device: &Device, replay: &Replay, plan: &Plan) -> Result<Outcome> {
    let mut turns = Turns {
        device,
        replay,
        plan,
        outcome: Outcome::default(),
        tallies: Default::default(),
    };
    turns.count()?;
    let start = Instant::now();
    let is_due = |&round: &usize| round < plan.rounds || start.elapsed().as_secs() < plan.seconds;
    for side in (0..).take_while(is_due).flat_map(sides) {
        turns.time(side)?;
    }
    if !plan.profiled.is_empty() {
        let [unloaded, loaded] = &turns.tallies;
        turns.outcome.profile =
            unloaded.text("unloaded") + &loaded.text("loaded") + &loaded.places();
    }
    Ok(turns.outcome)
}
