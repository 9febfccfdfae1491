// SPDX-License-Identifier: GPL-2.0

//! A flood of negative dentries over time: how many there are, and what a bystander's miss costs.

use crate::{
    command::{each_line, this_program},
    error::Result,
    meter::elapsed,
    report::svg::{self, Line, Scale},
    results::write_file,
    statistics::Interval,
};
use harness::{
    fs::{drop_caches, make_dirs, make_file},
    sys::cstr,
    system::{meminfo, unused_negatives},
    Module, User,
};
use rustix::{
    fs::{access, Access},
    io::Errno,
    mm::{mlockall, MlockAllFlags},
};
use std::{env, ffi::CString, fs, path::Path, process::Command};

const BYSTANDER: User = User::new(1000);
const FLOODER: User = User::new(1001);
/// In each, the flood takes new names worth a quarter of the default limit.
const STEPS: usize = 24;
const SIDES: [&str; 2] = ["stock", "loaded"];

fn paths(prefix: &str, count: usize) -> Vec<CString> {
    (0..count).map(|n| cstr(format!("{prefix}{n}"))).collect()
}

fn miss(path: &CString) {
    assert_eq!(access(path, Access::EXISTS), Err(Errno::NOENT));
}

/// Prints the side, the millions of instructions so far, the count and the cost, for each step.
fn sample(side: &str) {
    let limit = meminfo("MemTotal") as usize / 100 / 192;
    let (set, step) = (paths("large/absent", limit / 10), limit / 4);
    let flood = paths("flooded/absent", STEPS * step);
    let round = || BYSTANDER.during(|| elapsed(|| set.iter().for_each(miss)));
    drop_caches();
    // Reads the directory's blocks, and lets the bystander settle.
    (0..3).for_each(|_| _ = round());

    let mut clock = 0.0;
    for index in 0..=STEPS {
        let cost = round() / set.len() as f64;
        println!("{side} {} {} {cost}", clock / 1e6, unused_negatives());
        // Each name is used three times, a step apart, so that it looks worth keeping.
        let names = (index * step..flood.len()).take(step);
        let uses =
            names.flat_map(|name| (0..3).filter_map(move |back| name.checked_sub(back * step)));
        clock += FLOODER.during(|| elapsed(|| uses.for_each(|name| miss(&flood[name]))));
    }
}

/// What [`run`] runs in a guest.
pub fn guest() -> Result<()> {
    // A fault on this program would wait for 9p, and the clock would leap.
    mlockall(MlockAllFlags::CURRENT).expect("mlockall");
    env::set_current_dir("/mnt/ext4").expect("the disk");
    make_dirs("flooded");
    make_file("large/file");
    (0..5000).for_each(|n| fs::hard_link("large/file", format!("large/{n}")).expect("link"));
    sample(SIDES[0]);
    let _module = Module::load("");
    sample(SIDES[1]);
    Ok(())
}

/// Measures, prints the samples, and draws them in `file`.
pub fn run(file: &Path) -> Result<()> {
    let mut vm = Command::new("scripts/vm");
    vm.args(["--icount", "--memory", "256", "--"]);
    vm.arg(this_program()?);
    let mut samples = Vec::new();
    println!("side    million instructions  negative dentries  bystander's miss");
    each_line(vm.arg("flood-guest"), |line| {
        let (side, numbers) = line.split_once(' ').unwrap_or_default();
        let numbers = numbers.split(' ').filter_map(|word| word.parse().ok());
        match <[f64; 3]>::try_from(Vec::from_iter(numbers)) {
            Ok(sample @ [time, count, cost]) => {
                println!("{side:<7} {time:20.0} {count:18.0} {cost:17.0}");
                samples.push((side.to_owned(), sample));
            }
            Err(_) => eprintln!("{line}"),
        }
    })?;
    if samples.len() != SIDES.len() * (STEPS + 1) {
        return Err("the guest did not report each step".into());
    }

    let panel = |title, unit, column: usize| {
        let line = |side: &str| Line {
            label: side.into(),
            colour: usize::from(side == SIDES[0]),
            dashed: side == SIDES[0],
            points: (samples.iter().filter(|sample| sample.0 == side))
                .map(|(_, sample)| (sample[0], Interval::around(sample[column], 0.0)))
                .collect(),
        };
        let time = ("Time: millions of instructions", Scale::Linear);
        (title, [time, (unit, Scale::Linear)], SIDES.map(line).into())
    };
    let count = panel("One user floods: the negative dentries", "Dentries", 1);
    let cost = panel("Meanwhile: another user's miss", "Instructions", 2);
    write_file(file, &svg::lines(&[count, cost]))
}
