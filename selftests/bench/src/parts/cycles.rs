// SPDX-License-Identifier: GPL-2.0

//! The cases of the cycles clock. Neighbours that share a scene are passes of one replay.

use crate::{
    case::{Case, Work},
    paths::DEPTHS,
    results::Unit,
    words::{counted, grouped},
    workloads::{company::Company, programs::PROGRAMS, Scene, Workload::*},
};
use std::ops::Range;

const PASSES: usize = 40;
/// How often a program, or a disturbed scan, is replayed.
const RUNS: usize = 5;
const IN_ORDER: &str = "Linux's tree in order";

#[derive(Default)]
struct Cases(Vec<Case>);

impl Cases {
    fn add(&mut self, scene: Scene, name: &str, title: &str, passes: Range<usize>) {
        let (name, title) = match scene.disturb {
            0 => (name.into(), title.into()),
            _ => (
                format!("disturbed.{name}"),
                format!("{title}, caches disturbed"),
            ),
        };
        let case = Case::of(name, title, Work::Replayed(scene, passes));
        self.0.push(case.in_unit(Unit::Cycles));
    }

    fn first_and_later(&mut self, scene: Scene, name: &str, title: &str, noun: &str, count: usize) {
        let first = format!("{title}: first {noun}");
        self.add(scene, &format!("{name}.first"), &first, 0..1);
        let later = format!("{title}: each later {noun}, up to {count}");
        self.add(scene, &format!("{name}.later"), &later, 1..count);
    }
}

pub fn cases() -> Vec<Case> {
    let mut cases = Cases::default();
    for depth in DEPTHS {
        let title = format!("One hot path of {}", counted(depth, "component"));
        cases.add(Hot(depth).alone(), &format!("hot.{depth}"), &title, 0..1);
    }
    for (workload, name, title) in [
        (Relative, "relative", IN_ORDER),
        (Absolute, "absolute", "Linux's tree by absolute paths"),
    ] {
        cases.first_and_later(workload.alone(), name, title, "pass", PASSES);
        for n in 2..=PASSES {
            let (name, title) = (format!("{name}.pass.{n}"), format!("{title}: pass {n}"));
            cases.add(workload.alone(), &name, &title, n - 1..n);
        }
    }
    for files in [Some(100), Some(1000), Some(10_000), None] {
        let count = files.map_or("all".into(), grouped);
        let name = format!("random.{}", count.replace(',', ""));
        let title = format!("At random among {count} of its files");
        cases.add(Random(files).alone(), &name, &title, 0..1);
    }
    let title = "By Zipf's law among all its files";
    cases.add(Zipf.alone(), "zipf", title, 0..1);
    let title = "Each of its files once, at random";
    cases.add(Once.alone(), "once", title, 0..1);
    let title = "An uncached file system: one path of 8 components";
    cases.add(UncachedHot.alone(), "uncached.path", title, 0..1);
    let title = "An uncached file system: the tree in order";
    cases.add(UncachedScan.alone(), "uncached.scan", title, 0..1);
    cases.add(Hot(8).disturbed(), "path", "One path of 8 components", 0..1);
    cases.first_and_later(Relative.disturbed(), "scan", IN_ORDER, "pass", RUNS);
    for program in PROGRAMS {
        let (workload, name) = (Recorded(program), format!("replay.{}", program.name));
        cases.first_and_later(workload.alone(), &name, program.title, "run", RUNS);
        if program.is_short {
            let runs = PASSES / 2..PASSES;
            let title = format!("{}: runs {} to {PASSES}", program.title, runs.start + 1);
            cases.add(workload.alone(), &format!("{name}.settled"), &title, runs);
        }
        cases.first_and_later(workload.disturbed(), &name, program.title, "run", RUNS);
    }
    cases.0
}

/// The cases of the `smp` part: a workload on one CPU, and then beside a second.
pub fn smp_cases() -> Vec<Case> {
    let mut cases = Cases::default();
    for (name, title, workload, neighbours) in [
        ("hot", "One hot path of 8", Hot(8), true),
        (
            "shared",
            "One hot path of 8, to a shared file",
            Hot(8),
            false,
        ),
        (
            "random",
            "At random among 1,000 files",
            Random(Some(1000)),
            false,
        ),
        (
            "scan",
            "Linux's tree in order, later passes",
            Relative,
            false,
        ),
    ] {
        let beside = |renames| {
            Some(Company {
                neighbours,
                renames,
            })
        };
        for (kind, how, company) in [
            ("alone", "one CPU", None),
            ("two", "two CPUs", beside(false)),
            ("renames", "the other renames", beside(true)),
        ] {
            let scene = Scene {
                company,
                ..workload.alone()
            };
            // One CPU shares its file with none, so `hot.alone` serves for `shared` too.
            if cases.0.iter().all(|case| case.replayed().0 != scene) {
                let passes = if workload == Relative { 1..RUNS } else { 0..1 };
                let title = format!("{title}: {how}");
                cases.add(scene, &format!("{name}.{kind}"), &title, passes);
            }
        }
    }
    cases.0
}
