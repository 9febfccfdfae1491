// SPDX-License-Identifier: GPL-2.0

//! Guest tests of the ways to watch the module, and of the page that describes them.

mod profiler;
mod reference;
mod tracepoints;

fn main() -> std::process::ExitCode {
    harness::runner::main(&[
        ("reference", reference::TESTS),
        ("profiler", profiler::TESTS),
        ("tracepoints", tracepoints::TESTS),
        // These need the test build.
        ("injected.profiler", profiler::INJECTED),
    ])
}
