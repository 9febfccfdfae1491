// SPDX-License-Identifier: GPL-2.0

//! Threads that look up the same path at once.

use super::{
    calls::{rename, Call},
    lookup::Ground,
};
use crate::{
    case::Case,
    meter::{elapsed, Meter},
    paths::DEEP,
    words::counted,
};
use harness::{fs::make_file, sys::cstr};
use std::{
    sync::{
        atomic::{AtomicBool, Ordering::Relaxed},
        Barrier,
    },
    thread,
};

const LOOKUPS: usize = 10_000;

/// Renames a directory off the readers' path, and keeps it cached so that each rename is announced.
fn keep_renaming(stop: &AtomicBool) {
    while !stop.load(Relaxed) {
        for (from, to, file) in [
            (c"here", c"there", c"there/FFF"),
            (c"there", c"here", c"here/FFF"),
        ] {
            rename(from, to);
            (0..3).for_each(|_| Call::Stat.find(file));
        }
    }
}

/// The time for a lookup, as each of `threads` sees it.
fn read_together(call: Call, threads: usize) -> f64 {
    let (path, start) = (cstr(DEEP), Barrier::new(threads));
    let run = |count| elapsed(|| (0..count).for_each(|_| call.find(&path)));
    let reader = || {
        run(100);
        start.wait();
        run(LOOKUPS)
    };
    thread::scope(|scope| {
        let readers: Vec<_> = (0..threads).map(|_| scope.spawn(reader)).collect();
        let total: f64 = readers
            .into_iter()
            .map(|reader| reader.join().unwrap())
            .sum();
        total / (threads * LOOKUPS) as f64
    })
}

fn case(call: Call, threads: usize, renaming: bool) -> Case {
    let (suffix, remark) = if renaming {
        ("-renaming", ", beside one that renames")
    } else {
        ("", "")
    };
    let title = format!("{}, {}{remark}", call.name(), counted(threads, "thread"));
    let name = format!("{}{suffix}.{threads}", call.name());
    Case::new(name, title, move || {
        Ground::Ext4.enter_patterns();
        make_file("here/FFF");
        move |meter: &Meter| {
            let stop = AtomicBool::new(!renaming);
            thread::scope(|scope| {
                scope.spawn(|| keep_renaming(&stop));
                let cost = meter.watch(|| scope.spawn(|| read_together(call, threads)).join());
                stop.store(true, Relaxed);
                cost.unwrap()
            })
        }
    })
}

/// How many CPUs their guest has.
pub fn cpus() -> usize {
    thread::available_parallelism().map_or(2, |n| n.get().clamp(2, 64))
}

/// No case has more threads than CPUs.
pub fn cases() -> Vec<Case> {
    let up_to = |most| {
        (0..7)
            .map(|power| 1 << power)
            .filter(move |&threads| threads <= most)
    };
    let (cpus, mut cases) = (cpus(), Vec::new());
    for call in Call::BOTH {
        cases.extend(up_to(cpus).map(|threads| case(call, threads, false)));
        cases.extend(up_to(cpus - 1).map(|threads| case(call, threads, true)));
    }
    cases
}
