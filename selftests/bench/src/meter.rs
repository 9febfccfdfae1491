// SPDX-License-Identifier: GPL-2.0

//! Timing work in a guest, and watching the module's counters meanwhile.

use crate::{
    profile::Profiler,
    results::{Clock, Counts},
    statistics::median,
};
use harness::Module;
use nix::{
    sys::resource::{getrusage, UsageWho},
    sys::time::TimeValLike,
    time::{clock_getcpuclockid, ClockId},
    unistd::Pid,
};
use std::{cell::RefCell, collections::BTreeMap, fs, time::Instant};

/// What a case takes a sample with.
pub struct Meter {
    pub clock: Clock,
    module: Option<Module>,
    profiler: Option<Profiler>,
    counters: RefCell<Counts>,
}

/// The nanoseconds that `work` takes. On the instruction clock it must not sleep, since an idle
/// guest's clock leaps to the next timer.
pub fn elapsed(work: impl FnOnce()) -> f64 {
    let start = Instant::now();
    work();
    start.elapsed().as_nanos() as f64
}

/// The nanoseconds for which a process has run, unless it has gone. 0 is this process.
fn cpu_time(pid: i32) -> Option<i64> {
    let time = clock_getcpuclockid(Pid::from_raw(pid)).and_then(ClockId::now);
    Some(time.ok()?.num_nanoseconds())
}

/// The CPU time of each other process and kernel thread.
fn cpu_time_of_others() -> BTreeMap<i32, i64> {
    let entries = fs::read_dir("/proc").expect("/proc").flatten();
    let pids = entries.filter_map(|entry| entry.file_name().to_str()?.parse().ok());
    let others = pids.filter(|&pid| pid != std::process::id() as i32);
    others
        .filter_map(|pid| Some((pid, cpu_time(pid)?)))
        .collect()
}

/// The CPU time of this process and of the children that it has waited for.
fn cpu_time_of_family() -> i64 {
    let usage = getrusage(UsageWho::RUSAGE_CHILDREN).expect("getrusage");
    (usage.user_time() + usage.system_time()).num_nanoseconds()
        + cpu_time(0).expect("this process's clock")
}

/// The nanoseconds for which any task, the kernel's workers included, runs during `work`.
fn busy(work: impl FnOnce()) -> f64 {
    let others = cpu_time_of_others();
    let start = cpu_time_of_family();
    work();
    let family = cpu_time_of_family() - start;
    let since = |(pid, time): (i32, i64)| time - others.get(&pid).unwrap_or(&0);
    (family + cpu_time_of_others().into_iter().map(since).sum::<i64>()) as f64
}

impl Meter {
    pub fn new(clock: Clock, module: Option<Module>, profiler: Option<Profiler>) -> Self {
        Self {
            clock,
            module,
            profiler,
            counters: RefCell::default(),
        }
    }

    pub fn is_loaded(&self) -> bool {
        self.module.is_some()
    }

    /// Runs `work`, which is what the hit rates and the profile then describe.
    pub fn watch<T>(&self, work: impl FnOnce() -> T) -> T {
        let work = || match &self.profiler {
            Some(profiler) => profiler.during(work),
            None => work(),
        };
        let Some(module) = &self.module else {
            return work();
        };
        let (moved, result) = module.measure(work);
        add_counts(&mut self.counters.borrow_mut(), moved.iter());
        result
    }

    /// Forgets how the counters have moved, for work that has no hit rate.
    pub fn discard_counts(&self) {
        self.counters.take();
    }

    /// The cost of one call of `operation`, over `count` calls that follow `warming` others.
    ///
    /// The instruction clock takes the mean, so that work which comes in bursts is charged. Wall
    /// time takes the median of some batches, since the host's other work comes in bursts too.
    pub fn repeat(&self, warming: usize, count: usize, mut operation: impl FnMut()) -> f64 {
        let batches = match self.clock {
            Clock::Instructions => 1,
            _ => count.min(5),
        };
        let mut run = |calls| elapsed(|| (0..calls).for_each(|_| operation())) / calls as f64;
        run(warming);
        self.watch(|| median((0..batches).map(|_| run(count / batches)).collect()))
    }

    /// The cost of `work`, which may sleep: wall time, or the instructions of every task.
    pub fn task(&self, work: impl FnOnce()) -> f64 {
        self.watch(|| match self.clock {
            Clock::Instructions => busy(work),
            _ => elapsed(work),
        })
    }

    /// How far the counters moved while watched, and the memory gauges.
    pub fn finish(self) -> (Counts, Counts) {
        if let Some(profiler) = &self.profiler {
            let is_loaded = self.is_loaded();
            profiler.print(if is_loaded { "loaded" } else { "unloaded" });
        }
        let moved = split_gauges(self.counters.take()).0;
        let gauges = |module: &Module| split_gauges(module.counters().iter()).1;
        (moved, self.module.as_ref().map(gauges).unwrap_or_default())
    }
}

/// The counters among `lines` that are not 0, and likewise the gauges.
pub fn split_gauges<S: Into<String>>(
    lines: impl IntoIterator<Item = (S, i64)>,
) -> (Counts, Counts) {
    let mut all = Counts::new();
    add_counts(&mut all, lines);
    all.into_iter()
        .partition(|(name, _)| name != "entries" && !name.starts_with("memory_"))
}

/// Adds those of `more` that are not 0 to `counts`.
pub fn add_counts<S: Into<String>>(counts: &mut Counts, more: impl IntoIterator<Item = (S, i64)>) {
    for (name, count) in more.into_iter().filter(|line| line.1 != 0) {
        *counts.entry(name.into()).or_default() += count;
    }
}
