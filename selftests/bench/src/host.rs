// SPDX-License-Identifier: GPL-2.0

//! Booting a guest for each part and clock, and keeping what comes back. The working directory is
//! the top of the checkout.

use crate::{
    case::Case,
    command::{each_line, last_line, this_program},
    error::Result,
    guest::sides,
    options::Options,
    parts::{threads, Part, Venue},
    paths::DEPTHS,
    report::{self, figures::Results},
    results::{Clock, Row, Sheet},
    uml,
    workloads::Maker,
};

use std::{
    fs,
    process::{Command, Stdio},
    thread,
    time::Instant,
};

fn commit() -> String {
    let mut git = Command::new("git");
    git.args(["describe", "--always", "--dirty"])
        .stderr(Stdio::null());
    last_line(&mut git).unwrap_or("unknown".into())
}

fn announce(row: &Row, start: Instant, options: &Options) {
    let ratio = row.ratio().map(|ratio| format!("{:.3}", ratio.estimate));
    let line = format!("{:<32} {}", row.name, ratio.unwrap_or_default());
    eprintln!("  {:4} s  {}", start.elapsed().as_secs(), line.trim_end());
    if options.counters {
        eprint!("{}", row.counts());
    }
}

fn all_of(failures: Vec<String>) -> Result<()> {
    match failures[..] {
        [] => Ok(()),
        _ => Err(failures.join("\n       ")),
    }
}

/// Measures `cases`, which share a scene, in one boot. It makes no more passes than they need.
fn replay(maker: &mut Maker, cases: &[Case], options: &Options) -> Result<Vec<Row>> {
    let scene = cases[0].replayed().0;
    let passes = cases.iter().flat_map(|case| case.replayed().1);
    let mut plan = options.plan(passes.clone());
    plan.disturb = scene.disturb;
    let replay = maker.make(scene)?.repeated(passes.max().unwrap_or(0) + 1);
    let outcome = uml::measure(replay, plan)?;
    eprint!("{}", outcome.profile);
    let row = |case: &Case| uml::job::row(case.row(), &outcome.passes[case.replayed().1]);
    Ok(cases.iter().map(row).collect())
}

/// One part on one clock.
struct Job<'a> {
    options: &'a Options,
    part: &'a Part,
    clock: Clock,
    cases: Vec<Case>,
    rows: Vec<Row>,
    /// What `scripts/vm` calls the guest's clock.
    accelerator: String,
}

impl Job<'_> {
    /// Runs the cases in a guest. Rows that came before a failure are still given to `take`.
    fn boot(
        &mut self,
        vm_options: &[&str],
        mut take: impl FnMut(&mut Vec<Row>, Row),
    ) -> Result<()> {
        let mut vm = Command::new("scripts/vm");
        vm.args(["--timeout", "0", "--kernel", &self.options.target.kernel]);
        vm.args(vm_options);
        let cpus = if self.part.venue == Venue::AllCpus {
            threads::cpus()
        } else {
            1
        };
        match self.clock {
            Clock::Instructions => vm.arg("--icount"),
            _ => vm.args(["--parallel", "--cpus", &cpus.to_string()]),
        };
        let script = r#"echo "$PATHCACHE_CLOCK" && exec "$@""#;
        vm.args(["--", "sh", "-c", script, "sh"]);
        vm.arg(this_program()?);
        vm.args(self.options.for_guest(self.part, self.clock, &self.cases));
        self.accelerator.clear();
        each_line(&mut vm, |line| match serde_json::from_str(&line) {
            Ok(row) => take(&mut self.rows, row),
            Err(_) if self.accelerator.is_empty() => self.accelerator = line,
            Err(_) => eprintln!("{line}"),
        })
    }

    fn in_one_boot(&mut self, vm_options: &[&str]) -> Result<()> {
        let (start, options) = (Instant::now(), self.options);
        self.boot(vm_options, |rows, row| {
            announce(&row, start, options);
            rows.push(row);
        })
    }

    /// Each boot gives one sample of each case.
    fn on_two_kernels(&mut self) -> Result<()> {
        self.rows = self.cases.iter().map(Case::row).collect();
        let default = self.cases[0].default_rounds(self.clock);
        let rounds = self.options.rounds.unwrap_or(default);
        for patched in (0..rounds).flat_map(sides) {
            let kernel = if patched { "release" } else { "pristine" };
            eprintln!("    the {kernel} kernel");
            self.boot(&["--no-module", "--kernel", kernel], |rows, new| {
                for row in rows.iter_mut().filter(|row| row.name == new.name) {
                    match patched {
                        true => row.loaded.extend(&new.unloaded),
                        false => row.unloaded.extend(&new.unloaded),
                    }
                }
            })?;
        }
        Ok(())
    }

    /// A replay that fails does not stop the others.
    fn in_uml(&mut self) -> Result<()> {
        let (start, mut maker) = (Instant::now(), Maker::default());
        let mut failures = Vec::new();
        let together = |one: &Case, other: &Case| one.replayed().0 == other.replayed().0;
        for cases in self.cases.chunk_by(together) {
            match replay(&mut maker, cases, self.options) {
                Ok(rows) => {
                    rows.iter()
                        .for_each(|row| announce(row, start, self.options));
                    self.rows.extend(rows);
                }
                Err(cause) => failures.push(format!("{}: {cause}", cases[0].name)),
            }
        }
        all_of(failures)
    }

    fn measure(&mut self) -> Result<()> {
        match self.part.venue {
            Venue::Guest(vm_options) => self.in_one_boot(vm_options),
            Venue::AllCpus => self.in_one_boot(&[]),
            Venue::Image => {
                let image =
                    last_line(Command::new("scripts/bench-image").arg(self.options.size.name()))?;
                self.in_one_boot(&["--disk", &image, "--memory", "4096"])
            }
            Venue::TwoKernels => self.on_two_kernels().inspect_err(|_| self.rows.clear()),
            Venue::Uml(_) => self.in_uml(),
        }
    }

    fn machine(&self) -> String {
        let cpuinfo = fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
        let mut lines = cpuinfo.lines();
        let model = lines.find_map(|line| line.strip_prefix("model name\t: "));
        let model = model.unwrap_or("unknown processor");
        let cpus = thread::available_parallelism().map_or(1, usize::from);
        let how = match self.accelerator.as_str() {
            "" => "User-Mode Linux",
            "kvm" => "KVM",
            _ => "emulation",
        };
        let linux = &self.options.target.name;
        format!("{model}, {cpus} CPUs, {how}, Linux {linux}")
    }

    fn into_sheet(mut self, commit: &str) -> Sheet {
        for row in &mut self.rows {
            row.commit = commit.into();
            row.size = self.options.size.name().into();
        }
        Sheet::new(self.part.name, self.clock, self.machine(), self.rows)
    }
}

fn jobs(options: &Options) -> Result<Vec<Job<'_>>> {
    let mut jobs = Vec::new();
    for &clock in &options.clocks {
        // A profile on the wall clock would repeat the one on the instruction clock.
        if options.profile && clock == Clock::Wall && options.clocks.len() > 1 {
            continue;
        }
        let runs = |part: &&&Part| part.venue.has(clock) && part.runs_on(&options.target);
        for part in options.parts.iter().filter(runs) {
            let mut cases = options.cases(part);
            cases.retain(|case| case.runs_on(clock));
            if !cases.is_empty() {
                let (rows, accelerator) = Default::default();
                jobs.push(Job {
                    options,
                    part,
                    clock,
                    cases,
                    rows,
                    accelerator,
                });
            }
        }
    }
    match jobs[..] {
        [] => Err(format!(
            "none of those cases has a figure on the {} clock, on Linux {}",
            options.clocks[0].name(),
            options.target.name
        )),
        _ => Ok(jobs),
    }
}

/// Runs each job, even after one has failed, and says at the end which did.
fn measure(jobs: Vec<Job>, keep: impl Fn(Sheet) -> Result<()>) -> (Results, Result<()>) {
    let (commit, count) = (commit(), jobs.len());
    let (mut results, mut failures) = (Results::default(), Vec::new());
    for (mut job, number) in jobs.into_iter().zip(1..) {
        let name = format!("{} ({})", job.part.name, job.clock.name());
        eprintln!("==> {number}/{count}: {name}");
        if let Err(cause) = job.measure() {
            failures.push(format!("{name}: {cause}"));
        }
        if !job.rows.is_empty() {
            let sheet = job.into_sheet(&commit);
            results.sheets.push(sheet.clone());
            if let Err(cause) = keep(sheet) {
                return (results, Err(cause));
            }
        }
    }
    (results, all_of(failures))
}

/// Measures, and writes nothing.
pub fn results(options: &Options) -> Result<Results> {
    let (results, outcome) = measure(jobs(options)?, |_| Ok(()));
    outcome.map(|()| results)
}

pub fn run(options: &Options) -> Result<()> {
    let jobs = jobs(options)?;
    if options.profile {
        return measure(jobs, |_| Ok(())).1;
    }
    if !options.params.is_empty() {
        let (fresh, outcome) = measure(jobs, |_| Ok(()));
        print!("{}", report::text(&fresh));
        eprintln!("Figures with other parameters than the default ones are not kept.");
        return outcome;
    }
    // A file that cannot be read or written should not come to light after the measuring.
    report::write_files(&Results::load(&options.out)?, &options.out)?;
    let (fresh, outcome) = measure(jobs, |mut sheet| {
        if let Some(older) = Sheet::load(&options.out, &sheet.part, sheet.clock)? {
            sheet.inherit(older);
        }
        sheet.save(&options.out)
    });
    print!("{}", report::text(&fresh));
    report::write_files(&Results::load(&options.out)?, &options.out)?;
    let out = options.out.display();
    eprintln!("The JSON, report.md and the charts are in {out}/.");
    outcome
}

pub fn demo(options: &Options) -> Result<()> {
    let names = |depth| [format!("ext4.stat.{depth}"), format!("ext4.open.{depth}")];
    let options = Options {
        patterns: DEPTHS.into_iter().flat_map(names).collect(),
        ..options.clone()
    };
    print!("{}", report::demo(&results(&options)?));
    Ok(())
}
