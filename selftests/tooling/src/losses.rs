// SPDX-License-Identifier: GPL-2.0

//! The `pathcache` command shows each cache, and says where the module loses.

use crate::tool::{number, run, run_around};
use harness::{
    fs::{chmod, make_file},
    mount, tests, Module, Test,
};
use serde_json::Value;
use std::fs;

pub const TESTS: &[Test] = tests![
    listings_are_shown,
    trimming_is_named_with_its_remedy,
    stepping_aside_is_named,
    a_changed_entry_is_stale,
    a_mountpoint_sends_no_control_code,
];

/// The message and the remedy of the finding `kind`.
fn finding(json: &Value, kind: &str) -> String {
    let all = json["findings"].as_array().expect("findings");
    let found = all.iter().find(|finding| finding["kind"] == kind);
    let found = found.unwrap_or_else(|| panic!("no {kind} in {json}"));
    format!("{} {}", found["message"], found["remedy"])
}

/// A script that looks for 3,000 paths, in which `$i` differs.
fn many(path: &str) -> String {
    format!("i=0; while [ $((i += 1)) -le 3000 ]; do [ -e {path} ]; done; :")
}

fn listings_are_shown() {
    make_file("d/file");
    let module = Module::load("");
    let json = run_around("profile --json", "echo d/* d/* d/* d/*").json();
    let listings = &json["listings"];
    assert!(listings["hits"] == 3 && listings["misses"] == 1, "{json}");
    for line in ["status --json", "stat --json"] {
        let hits = module.counter("listing_hits");
        assert_eq!(run(line).json()["listings"]["hits"], hits);
    }
    run("status").says(0, &["from memory (3 hits,"]);
}

fn trimming_is_named_with_its_remedy() {
    let module = Module::load("negative_limit=256");
    let json = run_around("profile --json", &many("none$i")).json();
    let negatives = &json["negatives"];
    assert!(number(&negatives["trimmed"]) >= 2500.0, "{json}");
    assert!(number(&negatives["unused"]) <= 256.0, "{json}");
    assert_eq!(negatives["limit"], module.counter("negative_capacity"));
    assert!(finding(&json, "trimming").contains("raise negative_limit"));
    assert!(finding(&json, "shallow").contains("one component"));
    for line in ["status", "stat"] {
        run(line).says(0, &["were freed", "or set trim_negatives=0"]);
    }
}

fn stepping_aside_is_named() {
    mount::new("ramfs", "ram", "ramfs", "");
    Module::load("");
    let json = run_around("profile --json", &many("ram/$i/x")).json();
    assert!(number(&json["cache"]["bypassed_share"]) > 0.8, "{json}");
    assert!(finding(&json, "bypassed").contains("enabled=0"));
    run("status").says(0, &["The cache stepped aside for"]);
    assert!(finding(&run("stat --json").json(), "bypassed").contains("stepped aside"));
}

fn a_changed_entry_is_stale() {
    make_file("a/file");
    let module = Module::load("eager=1");
    for mode in [0o750, 0o755].repeat(10) {
        module.warm("hits_whole", || drop(fs::metadata("a/file")));
        chmod("a", mode).unwrap();
    }
    let json = run("status --json").json();
    let mut reasons = json["cache"]["miss_reasons"].as_array().unwrap().iter();
    let stale = reasons.find(|reason| reason["reason"] == "stale").unwrap();
    assert!(number(&stale["count"]) >= 19.0, "{json}");
    assert!(finding(&json, "eager").contains("eager=0"));
}

fn a_mountpoint_sends_no_control_code() {
    mount::new("ramfs", "x\x1b[2J\n\u{9b}", "ramfs", "");
    Module::load("");
    run("status").says(0, &[r"/x\x1b[2J\x0a\xc2\x9b"]);
}
