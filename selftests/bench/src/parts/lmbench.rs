// SPDX-License-Identifier: GPL-2.0

//! Running LMBench's `lat_syscall` and `lat_proc`.

use super::{calls::Call, tree};
use crate::{meter::Meter, results::Clock};
use std::process::Command;

/// The nanoseconds that `program` reports. Each of its intervals lasts `length` times the least.
///
/// It warms up by itself, as it searches for the number of calls that fills an interval.
fn sample(meter: &Meter, program: &str, arguments: &[&str], length: u32) -> f64 {
    let (microseconds, intervals) = match meter.clock {
        Clock::Instructions => (1500 * length, "3"),
        _ => (3000 * length, "5"),
    };
    let mut command = Command::new(program);
    command.args(["-N", intervals]).args(arguments).env_clear();
    // Without these it calibrates for a long time first.
    command.env("ENOUGH", microseconds.to_string());
    command.envs([("TIMING_O", "0"), ("LOOP_O", "0")]);
    let output = meter.watch(|| command.output()).expect(program);
    let text = String::from_utf8_lossy(&output.stderr);
    nanoseconds(&text).unwrap_or_else(|| panic!("{program} said: {text}"))
}

/// Takes samples of `call` on `path`, which must exist: `lat_syscall` gives up at an error.
pub fn lat_syscall(call: Call, path: &'static str) -> impl Fn(&Meter) -> f64 {
    let program = tree::install("lat_syscall");
    move |meter| {
        let cost = sample(meter, &program, &[call.name(), path], 1);
        // A single name is not counted, which would leave only the misses of the program's start.
        if !path.contains('/') {
            meter.discard_counts();
        }
        cost
    }
}

/// Takes samples of `fork` or `exec`, in a process that is the same size on both sides.
pub fn lat_proc(what: &'static str) -> impl Fn(&Meter) -> f64 {
    let program = tree::install("lat_proc");
    move |meter| {
        let cost = sample(meter, &program, &[what], 12);
        meter.discard_counts();
        cost
    }
}

/// The result, if that is all that was printed.
fn nanoseconds(output: &str) -> Option<f64> {
    let line = output.strip_suffix(" microseconds\n")?;
    if line.contains('\n') {
        return None;
    }
    let microseconds: f64 = line.split_once(": ")?.1.parse().ok()?;
    Some(microseconds * 1000.0)
}

#[test]
fn only_a_clean_result_is_taken() {
    assert_eq!(
        nanoseconds("Simple open/close: 2.5000 microseconds\n"),
        Some(2500.0)
    );
    assert_eq!(
        nanoseconds("F: No such file\nSimple stat: 0.0100 microseconds\n"),
        None
    );
    assert_eq!(nanoseconds(""), None);
}
