// SPDX-License-Identifier: GPL-2.0

//! The module as it is built for a kernel without the shim.

use crate::tool::*;
use harness::{kmsg::KernelLog, tests, Module, Test};

pub const TESTS: &[Test] = tests![says_so, profiles];

fn says_so() {
    let mut log = KernelLog::from_now();
    let module = Module::load("");
    assert!(log.take().contains("lacks the shim"));
    assert_eq!(module.counter("shim"), 0);
    run("status").says(0, &["observe-only", "lacks the shim"]);
    assert_eq!(run("status --json").json()["obstacles"][0]["kind"], "shim");
    run("stat").says(1, &["lacks the shim"]);
    run("check -- true").says(1, &["lacks the shim"]);
}

fn profiles() {
    let module = Module::load("");
    let json = run_around("profile --json", WORK).json();
    assert_describes_the_work(&json);
    assert!(number(&json["dcache_searches"]) >= 800.0, "{json}");
    assert!(json.get("cache").unwrap().is_null());
    assert_eq!(module.counter("hits") + module.counter("misses"), 0);
}
