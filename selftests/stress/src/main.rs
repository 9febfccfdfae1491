// SPDX-License-Identifier: GPL-2.0

//! Tests under races, faults, floods and other people's suites. `docs/stress.md` describes them.

mod faults;
mod memory;
mod outside;
mod pins;
mod race;
mod races;
mod sabotage;

use std::process::ExitCode;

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
