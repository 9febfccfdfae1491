// SPDX-License-Identifier: GPL-2.0

//! The `pathcache` command puts back what it changed, however it ends.

use crate::tool::{around, run_around};
use harness::{sys::check, tests, Module, Test};
use std::{
    io::{self, BufRead, BufReader, Read},
    os::unix::process::CommandExt,
    process::{Child, ChildStdout, Stdio},
};

pub const TESTS: &[Test] = tests![
    signals,
    the_whole_job_is_killed,
    a_command_that_will_not_stop,
    two_runs_at_once,
    what_was_on_stays_on,
];

/// A run in a process group of its own, whose COMMAND waits for the end of its input.
pub struct Job {
    pub child: Child,
    output: BufReader<ChildStdout>,
}

impl Job {
    pub fn start(line: &str, prelude: &str) -> Self {
        let mut command = around(
            line,
            &format!("{prelude}\necho ready; read -r line; exit 0"),
        );
        command.stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut child = command.process_group(0).spawn().unwrap();
        let mut output = BufReader::new(child.stdout.take().unwrap());
        output.read_line(&mut String::new()).unwrap();
        Self { child, output }
    }

    /// Signals the tool if `sign` is 1, and its whole group if -1.
    pub fn signal(&self, sign: i32, signal: i32) {
        // SAFETY: Takes no pointer. The child is unreaped, so the id is still its own.
        check(unsafe { libc::kill(sign * self.child.id() as i32, signal) }).expect("kill");
    }

    /// The tool's exit status and report, once all its processes have gone.
    pub fn end(mut self) -> (Option<i32>, String) {
        // Waiting would close this first.
        let input = self.child.stdin.take();
        let status = self.child.wait().unwrap();
        drop(input);
        (
            status.code(),
            io::read_to_string(self.output.by_ref()).unwrap(),
        )
    }
}

fn signals() {
    let module = Module::load("");
    for (line, parameter, signal) in [
        ("profile", "profile", libc::SIGINT),
        ("profile", "profile", libc::SIGHUP),
        ("check", "shadow", libc::SIGTERM),
    ] {
        let job = Job::start(line, "");
        assert_eq!(module.get(parameter), 1);
        job.signal(1, signal);
        let (status, report) = job.end();
        assert_eq!(status, Some(128 + signal));
        assert!(report.contains("hits"), "{report}");
        assert_eq!(module.get(parameter), 0);
    }
}

fn the_whole_job_is_killed() {
    let module = Module::load("enabled=0");
    let job = Job::start("check", "");
    assert_eq!((module.get("shadow"), module.get("enabled")), (1, 1));
    job.signal(-1, libc::SIGKILL);
    assert_eq!(job.end().0, None);
    assert_eq!((module.get("shadow"), module.get("enabled")), (0, 0));
}

fn a_command_that_will_not_stop() {
    let module = Module::load("");
    let job = Job::start("profile", "trap '' TERM");
    job.signal(1, libc::SIGTERM);
    assert_eq!(job.end().0, Some(128 + libc::SIGTERM));
    assert_eq!(module.get("profile"), 0);
}

fn two_runs_at_once() {
    let module = Module::load("");
    let mut first = Job::start("profile", "");
    run_around("profile", "").says(1, &["another pathcache"]);
    run_around("check", "").says(0, &[]);
    assert_eq!(module.get("profile"), 1);
    first.child.stdin = None;
    assert_eq!(first.end().0, Some(0));
    assert_eq!(module.get("profile"), 0);
}

fn what_was_on_stays_on() {
    let module = Module::load("profile=1 shadow=1");
    run_around("profile", "").says(0, &[]);
    run_around("check", "").says(0, &[]);
    for parameter in ["profile", "shadow", "enabled"] {
        assert_eq!(module.get(parameter), 1);
    }
}
