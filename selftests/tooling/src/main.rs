// SPDX-License-Identifier: GPL-2.0

//! Guest tests of the ways to watch the module, and of the page that describes them.

mod interruptions;
mod losses;
mod observe_only;
mod profiler;
mod recording;
mod reference;
mod reports;
mod standalone;
mod tool;
mod tracepoints;

fn main() -> std::process::ExitCode {
    if std::env::args().nth(1).as_deref() == Some(recording::ACT) {
        recording::act();
        return std::process::ExitCode::SUCCESS;
    }
    harness::runner::main(&[
        ("reference", reference::TESTS),
        ("profiler", profiler::TESTS),
        ("tracepoints", tracepoints::TESTS),
        ("reports", reports::TESTS),
        ("interruptions", interruptions::TESTS),
        ("losses", losses::TESTS),
        ("recording", recording::LOADED),
        // These need no module.
        ("standalone", standalone::TESTS),
        ("standalone.recording", recording::TESTS),
        // These need the test build.
        ("injected.profiler", profiler::INJECTED),
        ("injected.reports", reports::INJECTED),
        // This needs `lsm=smack`.
        ("smack", reports::SMACK),
        // These need the build for a kernel without the shim.
        ("observe_only", observe_only::TESTS),
    ])
}
