// SPDX-License-Identifier: GPL-2.0

//! The cases of the cycles clock. Those that share a workload are passes of one replay.

mod company;
mod programs;
mod synthetic;

use crate::{
    case::{Case, Work},
    meter::add_counts,
    options::Options,
    parts::DEPTHS,
    report::cells::grouped,
    results::{Row, Unit},
    uml::{self, replay::Replay, Pass, Plan},
    Result,
};
use company::Company;
use programs::{Program, PROGRAMS};
use std::ops::Range;

const PASSES: usize = 40;
/// How often a program, or a disturbed scan, is replayed.
const RUNS: usize = 5;
/// More than a first-level cache holds. The second level turns over in some tens of lookups.
const DISTURBANCE: u64 = 64 << 10;
const LEAST_ROUNDS: usize = 5;

#[derive(Clone, Copy, PartialEq)]
enum Workload {
    Hot(usize),
    Relative,
    Absolute,
    /// Among so many files, or all.
    Random(Option<usize>),
    Zipf,
    Once,
    UncachedHot,
    UncachedScan,
    Recorded(Program),
}

/// What a case is measured in.
#[derive(Clone, PartialEq)]
pub struct Replayed {
    workload: Workload,
    disturbed: bool,
    company: Option<Company>,
    /// The case is the mean of these, numbered from 0.
    passes: Range<usize>,
}

/// Cases in the making: a name, a title, and passes.
type Spec = (String, String, Range<usize>);

fn single(name: &str, title: &str) -> Vec<Spec> {
    vec![(name.into(), title.into(), 0..1)]
}

fn first_and_later(name: &str, title: &str, noun: &str, count: usize) -> Vec<Spec> {
    let first = format!("{title}: first {noun}");
    let later = format!("{title}: each later {noun}, up to {count}");
    vec![
        (format!("{name}.first"), first, 0..1),
        (format!("{name}.later"), later, 1..count),
    ]
}

fn each_pass(name: &str, title: &str) -> Vec<Spec> {
    let pass = |n| {
        (
            format!("{name}.pass.{n}"),
            format!("{title}: pass {n}"),
            n - 1..n,
        )
    };
    let mut specs = first_and_later(name, title, "pass", PASSES);
    specs.extend((2..=PASSES).map(pass));
    specs
}

pub fn cases() -> Vec<Case> {
    let mut cases = Vec::new();
    let mut add = |workload, disturbed, specs: Vec<Spec>| {
        for (name, title, passes) in specs {
            let (name, title) = match disturbed {
                true => (
                    format!("disturbed.{name}"),
                    format!("{title}, caches disturbed"),
                ),
                false => (name, title),
            };
            let replayed = Replayed {
                workload,
                disturbed,
                company: None,
                passes,
            };
            cases.push(Case::of(name, title, Work::Replayed(replayed)).in_unit(Unit::Cycles));
        }
    };
    let hot = |depth| {
        let title = format!("One hot path of {}", super::lookup::components(depth));
        single(&format!("hot.{depth}"), &title)
    };
    let (relative, absolute) = ("Linux's tree in order", "Linux's tree by absolute paths");
    let zipf = || single("zipf", "By Zipf's law among all its files");

    for depth in DEPTHS {
        add(Workload::Hot(depth), false, hot(depth));
    }
    add(Workload::Relative, false, each_pass("relative", relative));
    add(Workload::Absolute, false, each_pass("absolute", absolute));
    for files in [Some(100), Some(1000), Some(10_000), None] {
        let name = files.map_or("all".into(), |files| files.to_string());
        let title = format!(
            "At random among {} of its files",
            files.map_or("all".into(), grouped)
        );
        add(
            Workload::Random(files),
            false,
            single(&format!("random.{name}"), &title),
        );
    }
    add(Workload::Zipf, false, zipf());
    add(
        Workload::Once,
        false,
        single("once", "Each of its files once, at random"),
    );
    let title = "An uncached file system: one path of 8 components";
    add(Workload::UncachedHot, false, single("uncached.path", title));
    let title = "An uncached file system: the tree in order";
    add(
        Workload::UncachedScan,
        false,
        single("uncached.scan", title),
    );
    add(
        Workload::Hot(8),
        true,
        single("path", "One path of 8 components"),
    );
    add(
        Workload::Relative,
        true,
        first_and_later("scan", relative, "pass", RUNS),
    );
    for program in PROGRAMS {
        for disturbed in [false, true] {
            let name = format!("replay.{}", program.name);
            let mut specs = first_and_later(&name, program.title, "run", RUNS);
            if program.is_short && !disturbed {
                let runs = PASSES / 2..PASSES;
                let title = format!("{}: runs {} to {PASSES}", program.title, runs.start + 1);
                specs.push((format!("{name}.settled"), title, runs));
            }
            add(Workload::Recorded(program), disturbed, specs);
        }
    }
    cases
}

/// The cases of the `smp` part: a workload on one CPU, and then beside a second.
pub fn smp_cases() -> Vec<Case> {
    let workloads = [
        ("hot", "One hot path of 8", Workload::Hot(8), true, 0..1),
        (
            "shared",
            "One hot path of 8, to a shared file",
            Workload::Hot(8),
            false,
            0..1,
        ),
        (
            "random",
            "At random among 1,000 files",
            Workload::Random(Some(1000)),
            false,
            0..1,
        ),
        (
            "scan",
            "Linux's tree in order, later passes",
            Workload::Relative,
            false,
            1..RUNS,
        ),
    ];
    let mut cases = Vec::new();
    for (name, title, workload, neighbours, passes) in workloads {
        for (kind, how, renames) in [
            ("alone", "one CPU", None),
            ("two", "two CPUs", Some(false)),
            ("renames", "the other renames", Some(true)),
        ] {
            let replayed = Replayed {
                workload,
                disturbed: false,
                company: renames.map(|renames| Company {
                    neighbours,
                    renames,
                }),
                passes: passes.clone(),
            };
            let (name, title) = (format!("{name}.{kind}"), format!("{title}: {how}"));
            cases.push(Case::of(name, title, Work::Replayed(replayed)).in_unit(Unit::Cycles));
        }
    }
    cases
}

/// Makes replays, and keeps what several of them need.
#[derive(Default)]
pub struct Maker {
    linux: Option<synthetic::Linux>,
    /// The latest, since a program's cases are neighbours.
    recording: Option<(Program, Replay)>,
}

impl Maker {
    fn linux(&mut self) -> Result<&synthetic::Linux> {
        if self.linux.is_none() {
            self.linux = Some(synthetic::Linux::read()?);
        }
        Ok(self.linux.as_ref().expect("just read"))
    }

    fn recorded(&mut self, program: Program) -> Result<Replay> {
        let replay = match self.recording.take() {
            Some((recorded, replay)) if recorded == program => replay,
            _ => program.record()?,
        };
        self.recording = Some((program, replay.clone()));
        Ok(replay)
    }

    fn make(&mut self, workload: Workload) -> Result<Replay> {
        Ok(match workload {
            Workload::Hot(depth) => synthetic::hot(depth),
            Workload::UncachedHot => synthetic::uncached_hot(),
            Workload::Relative => self.linux()?.relative(),
            Workload::Absolute => self.linux()?.absolute(),
            Workload::Random(files) => self.linux()?.random(files),
            Workload::Zipf => self.linux()?.zipf(),
            Workload::Once => self.linux()?.once(),
            Workload::UncachedScan => self.linux()?.uncached(),
            Workload::Recorded(program) => self.recorded(program)?,
        })
    }

    /// Measures `cases`, which are [`together`], in one boot. It makes no more passes than they need.
    pub fn measure(&mut self, cases: &[Case], options: &Options) -> Result<Vec<Row>> {
        let first = replayed(&cases[0]);
        let passes = cases.iter().flat_map(|case| replayed(case).passes.clone());
        let plan = Plan {
            disturb: if first.disturbed { DISTURBANCE } else { 0 },
            ..plan(options, passes.clone())
        };
        let mut replay = self.make(first.workload)?;
        if let Some(company) = first.company {
            replay = company.join(replay);
        }
        let outcome = uml::measure(replay.repeated(passes.max().unwrap_or(0) + 1), plan)?;
        eprint!("{}", outcome.profile);
        let row = |case: &Case| row(case.row(), &outcome.passes[replayed(case).passes.clone()]);
        Ok(cases.iter().map(row).collect())
    }
}

/// How to measure an undisturbed replay, of which `passes` are reported.
pub fn plan(options: &Options, passes: impl Iterator<Item = usize>) -> Plan {
    let profiled = passes.filter(|_| options.profile);
    Plan {
        params: options.params.clone(),
        disturb: 0,
        rounds: options.rounds.unwrap_or(LEAST_ROUNDS) as u64,
        seconds: options.seconds(),
        profiled: profiled.map(|pass| pass as u64).collect(),
    }
}

fn replayed(case: &Case) -> &Replayed {
    match &case.work {
        Work::Replayed(replayed) => replayed,
        Work::Sampled(_) => panic!("{} is not a replay", case.name),
    }
}

/// Whether two cases are passes of one replay.
pub fn together(one: &Case, other: &Case) -> bool {
    let [one, other] = [one, other].map(replayed);
    (one.workload, one.disturbed, one.company) == (other.workload, other.disturbed, other.company)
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
    let row = row(cases()[0].row(), &[pass(10.0), pass(30.0)]);
    assert_eq!((row.unloaded, row.counters["hits"]), (vec![20.0, 40.0], 10));
}
