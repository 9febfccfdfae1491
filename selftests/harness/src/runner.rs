// SPDX-License-Identifier: GPL-2.0

//! Runs each test in a process, a mount namespace and a scratch directory of its own.

use crate::{
    ktap::{Ktap, Verdict},
    module, mount, process, sys,
};
use std::{
    env,
    fs::{self, File},
    io::{Read, Seek},
    os::fd::AsRawFd,
    process::ExitCode,
    sync::OnceLock,
    time::{Duration, Instant},
};

/// The exit status of a process that skips its test, as in kselftest.
pub(crate) const SKIPPED: i32 = 4;
const TIME_LIMIT_SECONDS: u32 = 600;
/// A test that takes longer has its time shown.
const SLOW: Duration = Duration::from_secs(5);
const OPTIONS: &str = "[--list] [--params 'NAME=VALUE...'] [--skip PATTERN]... [PATTERN...]
Runs the tests whose names contain a PATTERN, or all. --params is added to each load of the module.";

static SCRATCH: OnceLock<String> = OnceLock::new();

/// A function that panics if the test fails.
#[derive(Clone, Copy)]
pub struct Test {
    pub name: &'static str,
    pub run: fn(),
}

/// Makes a `&[Test]` of the functions named.
#[macro_export]
macro_rules! tests {
    ($($test:ident),* $(,)?) => {
        &[$($crate::Test { name: stringify!($test), run: $test }),*]
    };
}

/// The absolute path of the test's first working directory: empty, on ext4, root's, and mode 755.
pub fn scratch() -> &'static str {
    SCRATCH.get().expect("only a test has a scratch directory")
}

/// Ends the test, as skipped.
pub fn skip(why: &str) -> ! {
    println!("{why}");
    process::exit(SKIPPED)
}

#[derive(Default)]
struct Options {
    list: bool,
    params: String,
    wanted: Vec<String>,
    unwanted: Vec<String>,
}

impl Options {
    fn parse(mut words: impl Iterator<Item = String>) -> Result<Self, String> {
        let mut options = Self::default();
        while let Some(word) = words.next() {
            let mut value = || words.next().ok_or(format!("{word} needs a value"));
            match word.as_str() {
                "--list" => options.list = true,
                "--params" => options.params = value()?,
                "--skip" => options.unwanted.push(value()?),
                _ if word.starts_with('-') => return Err(format!("unknown option '{word}'")),
                _ => options.wanted.push(word),
            }
        }
        Ok(options)
    }

    fn selects(&self, name: &str) -> bool {
        let any = |patterns: &[String]| patterns.iter().any(|pattern| name.contains(pattern));
        (self.wanted.is_empty() || any(&self.wanted)) && !any(&self.unwanted)
    }
}

/// Runs the tests that the command line selects, each under the name `topic.test`.
pub fn main(topics: &[(&str, &[Test])]) -> ExitCode {
    run_selected(topics).unwrap_or_else(|cause| {
        let program = env::args().next().unwrap_or_default();
        eprintln!("{cause}\nusage: {program} {OPTIONS}");
        ExitCode::from(2)
    })
}

fn run_selected(topics: &[(&str, &[Test])]) -> Result<ExitCode, String> {
    let options = Options::parse(env::args().skip(1))?;
    let mut selected = Vec::new();
    for (topic, tests) in topics {
        let named = tests.iter().map(|t| (format!("{topic}.{}", t.name), t.run));
        selected.extend(named.filter(|(name, _)| options.selects(name)));
    }
    let unmatched = |pattern: &&String| !selected.iter().any(|(name, _)| name.contains(*pattern));
    if let Some(pattern) = options.wanted.iter().find(unmatched) {
        return Err(format!("no test matches '{pattern}'"));
    }
    if options.list {
        selected.iter().for_each(|(name, _)| println!("{name}"));
        return Ok(ExitCode::SUCCESS);
    }
    if !sys::in_guest() {
        return Err("these tests mount and load modules: run them through scripts/vm".into());
    }

    module::set_common_params(options.params);
    let mut ktap = Ktap::plan(selected.len());
    for (name, test) in selected {
        let (verdict, output) = run(test);
        ktap.note(&output);
        ktap.result(&name, &verdict);
    }
    Ok(ktap.finish())
}

/// Runs one test, unloads the module, and returns the verdict and what the test printed.
pub fn run(test: impl FnOnce()) -> (Verdict, String) {
    let began = Instant::now();
    let mut capture = sys::memory_file();
    let child = process::spawn(|| {
        isolate(&capture);
        test();
    });
    let group = child.pid();
    let status = child.wait();
    // SAFETY: Takes no pointer. The group holds only what the test left running.
    unsafe { libc::kill(-group, libc::SIGKILL) };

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
    // SAFETY: These take no pointer, and the standard streams stay open.
    unsafe {
        libc::setpgid(0, 0);
        libc::alarm(TIME_LIMIT_SECONDS);
        libc::umask(0o022);
        libc::dup2(capture.as_raw_fd(), libc::STDOUT_FILENO);
        libc::dup2(capture.as_raw_fd(), libc::STDERR_FILENO);
    }
    mount::new_namespace();
    let directory = (std::process::id()..)
        .map(|number| format!("/mnt/ext4/test{number}"))
        .find(|path| fs::symlink_metadata(path).is_err())
        .expect("an unused name");
    fs::create_dir(&directory).expect("make the scratch directory");
    env::set_current_dir(&directory).expect("enter the scratch directory");
    SCRATCH.get_or_init(|| directory);
}
