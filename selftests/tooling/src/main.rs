// SPDX-License-Identifier: GPL-2.0

//! Guest tests of the ways to watch the module, and of the page that describes them.

mod interruptions;
mod observe_only;
mod profiler;
mod reference;
mod reports;
mod tool;
mod tracepoints;

fn main() -> std::process::ExitCode {
    harness::runner::main(&[
        ("reference", reference::TESTS),
        ("profiler", profiler::TESTS),
        ("tracepoints", tracepoints::TESTS),
        ("reports", reports::TESTS),
        ("interruptions", interruptions::TESTS),
        // These need the test build.
        ("injected.profiler", profiler::INJECTED),
        ("injected.reports", reports::INJECTED),
        // This needs `lsm=smack`.
        ("smack", reports::SMACK),
        // These need the build for a kernel without the shim.
        ("observe_only", observe_only::TESTS),
    ])
}
