// SPDX-License-Identifier: GPL-2.0

//! Runs each test in a process, a mount namespace and a scratch directory of its own.

use crate::{
    fs::enter_new,
    ktap::{Ktap, Verdict},
    module, mount,
    process::{self, SKIPPED},
    sys,
};
use clap::{arg, error::ErrorKind, ArgAction, Command};
use rustix::{
    process::{kill_process_group, setpgid, umask, Signal},
    stdio::{dup2_stderr, dup2_stdout},
};
use std::{
    fs::File,
    io::{Read, Seek},
    process::ExitCode,
    sync::OnceLock,
    time::{Duration, Instant},
};

const TIME_LIMIT_SECONDS: u32 = 600;
/// A test that takes longer has its time shown.
const SLOW: Duration = Duration::from_secs(5);

static SCRATCH: OnceLock<String> = OnceLock::new();

/// A function that panics if the test fails.
#[derive(Clone, Copy)]
pub struct Test {
    pub name: &'static str,
    pub run: fn(),
}

/// Makes a `&[Test]`. Each is the name of a function, or `name = expression`.
#[macro_export]
macro_rules! tests {
    ($($name:ident $(= $body:expr)?),* $(,)?) => {
        &[$($crate::Test { name: stringify!($name), run: $crate::tests!(@ $name $($body)?) }),*]
    };
    (@ $name:ident) => { $name };
    (@ $name:ident $body:expr) => { || $body };
}

/// The absolute path of the test's first working directory: empty, on ext4, root's, and mode 755.
pub fn scratch() -> &'static str {
    SCRATCH.get().expect("only a test has a scratch directory")
}

/// Runs the tests that the command line selects, each under the name `topic.test`.
pub fn main(topics: &[(&str, &[Test])]) -> ExitCode {
    let mut command = Command::new("selftests").args_override_self(true).args([
        arg!([PATTERN]... "Runs only the tests whose names contain one of these"),
        arg!(--skip <PATTERN> "Leaves out those that contain this").action(ArgAction::Append),
        arg!(--params <PARAMS> "Is added to each load of the module, as in 'shadow=1 eager=1'"),
        arg!(--list "Only prints the names"),
    ]);
    let options = command.get_matches_mut();
    let values = |name| Vec::from_iter(options.get_many::<String>(name).unwrap_or_default());
    let (wanted, unwanted) = (values("PATTERN"), values("skip"));
    let mut refuse = |why: &str| command.error(ErrorKind::InvalidValue, why).exit();

    let mut selected = Vec::new();
    for (topic, tests) in topics {
        selected.extend(tests.iter().map(|t| (format!("{topic}.{}", t.name), t.run)));
    }
    selected.retain(|(name, _)| {
        let any = |patterns: &[&String]| patterns.iter().any(|&pattern| name.contains(pattern));
        (wanted.is_empty() || any(&wanted)) && !any(&unwanted)
    });
    for pattern in wanted {
        if !selected.iter().any(|(name, _)| name.contains(pattern)) {
            refuse(&format!("no test matches '{pattern}'"));
        }
    }
    if options.get_flag("list") {
        selected.iter().for_each(|(name, _)| println!("{name}"));
        return ExitCode::SUCCESS;
    }
    if !sys::in_guest() {
        refuse("these tests mount and load modules: run them through scripts/vm");
    }

    module::set_common_params(options.get_one("params").cloned().unwrap_or_default());
    let mut ktap = Ktap::plan(selected.len());
    for (name, test) in selected {
        let (verdict, output) = run(test);
        ktap.note(&output);
        ktap.result(&name, &verdict);
    }
    ktap.finish()
}

/// Runs one test, unloads the module, and returns the verdict and what the test printed.
pub fn run(test: impl FnOnce()) -> (Verdict, String) {
    let began = Instant::now();
    let mut capture = sys::memory_file();
    let child = process::spawn(|| {
        isolate(&capture);
        test();
    });
    let group = child.0;
    let status = child.wait();
    // The group holds only what the test left running, if anything.
    let _ = kill_process_group(group, Signal::KILL);

    let mut bytes = Vec::new();
    capture.rewind().expect("rewind the test's output");
    capture.read_to_end(&mut bytes).expect("read the output");
    let mut output = String::from_utf8_lossy(&bytes).into_owned();
    let mut verdict = match status.code() {
        Some(0) => Verdict::Pass,
        Some(SKIPPED) => {
            let why = output.lines().last().unwrap_or_default().to_owned();
            output.clear();
            Verdict::Skip(why)
        }
        Some(_) => Verdict::Fail,
        None => {
            output += &format!("the test ended with {status}\n");
            Verdict::Fail
        }
    };
    if let Err(error) = module::unload_if_loaded() {
        output += &format!("on unloading the module: {error}\n");
        verdict = Verdict::Fail;
    }
    if began.elapsed() > SLOW {
        output += &format!("took {} s\n", began.elapsed().as_secs());
    }
    (verdict, output)
}

fn isolate(capture: &File) {
    dup2_stdout(capture).expect("capture the output");
    dup2_stderr(capture).expect("capture the errors");
    setpgid(None, None).expect("setpgid");
    umask(0o022.into());
    nix::unistd::alarm::set(TIME_LIMIT_SECONDS);
    mount::new_namespace();
    SCRATCH.get_or_init(|| enter_new("/mnt/ext4/test"));
}
