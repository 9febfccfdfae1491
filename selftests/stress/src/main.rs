// SPDX-License-Identifier: GPL-2.0

//! Tests under races, faults, floods and other people's suites. `docs/stress.md` describes them.

mod faults;
mod memory;
mod outside;
mod pins;
mod race;
mod races;
mod sabotage;

use std::{env, process::ExitCode};

/// One of three sizes: for the debug kernel, for `make test`, or for `make soak`.
fn sized<T>(debug: T, usual: T, soak: T) -> T {
    if harness::system::is_debug_kernel() {
        debug
    } else if env::var_os("PATHCACHE_SOAK").is_some() {
        soak
    } else {
        usual
    }
}

fn main() -> ExitCode {
    harness::runner::main(&[
        ("races", races::TESTS),
        ("memory", memory::TESTS),
        ("pins", pins::TESTS),
        ("faults", faults::TESTS),
        ("outside", outside::TESTS),
        ("sabotage", sabotage::TESTS),
        ("leaks", harness::leaks::TESTS),
    ])
}
