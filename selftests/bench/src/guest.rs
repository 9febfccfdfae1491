// SPDX-License-Identifier: GPL-2.0

//! Taking samples in a guest. Each case's row is printed as a line of JSON.

use crate::{
    case::{Case, Sampler, Work},
    error::Result,
    meter::{add_counts, Meter},
    options::Options,
    parts::{tree::USER, Venue},
    profile::Profiler,
    results::{json, Counts, Row},
};
use harness::{
    module::{insmod, unload_if_loaded},
    process::spawn,
    sys::{in_guest, memory_file},
    Module,
};

use std::{io::read_to_string, os::unix::fs::FileExt};

/// The cost, the counters and the gauges.
type Sample = (f64, Counts, Counts);

/// Whether each sample of a round is on the loaded side. The sides take turns to go first, so
/// that a drift favours neither.
pub fn sides(round: usize) -> [bool; 2] {
    let odd = round % 2 == 1;
    [odd, !odd]
}

/// A loaded sample has a fresh module, with empty tables and new secrets.
fn sample(
    case: &Case,
    sampler: &Sampler,
    options: &Options,
    loaded: bool,
    profile: bool,
) -> Sample {
    if loaded {
        insmod(&format!("{} {}", case.params, options.params)).expect("load the module");
    }
    let reply = memory_file();
    let child = spawn(|| {
        let meter = Meter::new(
            options.clocks[0],
            loaded.then(Module::attach),
            profile.then(Profiler::new),
        );
        if case.unprivileged {
            USER.assume();
        }
        let value = sampler(&meter);
        let (counters, gauges) = meter.finish();
        let text = json(&(value, counters, gauges));
        reply.write_all_at(text.as_bytes(), 0).expect("reply");
    });
    child.join();
    unload_if_loaded().expect("unload the module");
    serde_json::from_str(&read_to_string(reply).expect("read the reply")).expect("a sample")
}

pub fn measure(case: &Case, options: &Options) -> Row {
    let Work::Sampled(prepare) = &case.work else {
        panic!("{} runs in User-Mode Linux", case.name);
    };
    let sampler = prepare();
    if !case.slow {
        // The first run reads programs in, and updates access times.
        sample(case, &sampler, options, false, false);
    }
    let mut row = case.row();
    let mut add = |loaded| {
        let (value, counters, gauges) = sample(case, &sampler, options, loaded, options.profile);
        if loaded {
            row.loaded.push(value);
            add_counts(&mut row.counters, counters);
            row.gauges = gauges;
        } else {
            row.unloaded.push(value);
        }
    };
    if options.parts[0].venue == Venue::TwoKernels {
        add(false);
    } else if options.profile {
        eprintln!("{}", case.name);
        sides(0).into_iter().for_each(add);
        eprintln!("  {:?}", row.counters);
    } else {
        let default = case.default_rounds(options.clocks[0]);
        let rounds = options.rounds.unwrap_or(default);
        (0..rounds).flat_map(sides).for_each(add);
    }
    row
}

pub fn run(options: &Options) -> Result<()> {
    if !in_guest() {
        return Err(
            "this loads modules and mounts, so it runs only in a guest of scripts/vm".into(),
        );
    }
    let part = options.parts[0];
    let mut failed = Vec::new();
    for case in options.cases(part) {
        let child = spawn(|| println!("{}", json(&measure(&case, options))));
        if !child.wait().success() {
            unload_if_loaded().map_err(|error| format!("cannot unload the module: {error}"))?;
            failed.push(case.name);
        }
    }
    match failed[..] {
        [] => Ok(()),
        _ => Err(format!("these cases failed: {}", failed.join(" "))),
    }
}
