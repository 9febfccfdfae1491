// SPDX-License-Identifier: GPL-2.0

//! The `pathcache` command puts back what it changed, however it ends.

use crate::tool::{run_around, Job};
use harness::{tests, Module, Test};
use rustix::process::Signal;

pub const TESTS: &[Test] = tests![
    signals,
    the_whole_job_is_killed,
    a_command_that_will_not_stop,
    two_runs_at_once,
    what_was_on_stays_on,
];

fn signals() {
    let module = Module::load("");
    for (line, parameter, phrase, signal) in [
        ("profile", "profile", "hit rate", Signal::INT),
        ("profile", "profile", "hit rate", Signal::HUP),
        ("check", "shadow", "hits checked", Signal::TERM),
    ] {
        let job = Job::start(line, "");
        assert_eq!(module.get(parameter), 1);
        job.signal(signal);
        let (status, report) = job.end();
        assert_eq!(status, Some(128 + signal.as_raw()));
        assert!(report.contains(phrase), "{report}");
        assert_eq!(module.get(parameter), 0);
    }
}

fn the_whole_job_is_killed() {
    let module = Module::load("enabled=0");
    let job = Job::start("check", "");
    assert_eq!((module.get("shadow"), module.get("enabled")), (1, 1));
    job.kill_group();
    assert_eq!(job.end().0, None);
    assert_eq!((module.get("shadow"), module.get("enabled")), (0, 0));
}

fn a_command_that_will_not_stop() {
    let module = Module::load("");
    let job = Job::start("profile", "trap '' TERM");
    job.signal(Signal::TERM);
    assert_eq!(job.end().0, Some(143));
    assert_eq!(module.get("profile"), 0);
}

fn two_runs_at_once() {
    let module = Module::load("");
    let first = Job::start("profile", "");
    run_around("profile", "").says(1, &["another pathcache"]);
    run_around("check", "").says(0, &[]);
    assert_eq!(module.get("profile"), 1);
    first.release();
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
