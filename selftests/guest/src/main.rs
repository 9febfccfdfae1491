// SPDX-License-Identifier: GPL-2.0

//! The selftests that run in a guest, one module a topic. `docs/testing.md` says how to add one.

mod paths;

fn main() -> std::process::ExitCode {
    harness::runner::main(&[
        // One topic a line.
        ("paths", paths::TESTS),
    ])
}
