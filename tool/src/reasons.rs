// SPDX-License-Identifier: GPL-2.0

//! Hits, and the reasons for misses in plain words.

use crate::{
    module::Values,
    report::{percent, ratio, Report},
};
use serde_json::{json, Value};
use std::cmp::Reverse;

/// How many reasons the text gives.
const MAIN_REASONS: usize = 5;

fn meaning(reason: &str) -> &'static str {
    match reason {
        "cold" => "this user had not looked the path up often enough",
        "stale" => "something on the path had changed",
        "filesystem" => "the path enters a file system that is not cached",
        "capability" => "the search takes a capability, at a point where a hit cannot ask for it",
        "audit" => "a security module logs the search",
        "lsm" => "a security module has to see each search",
        "symlink" => "too many symlinks, or a protected one",
        "guard" => "other mounts or another root, or a symlink's atime was due",
        "too_long" => "the path is too long",
        "race" => "the path was changing, or the cache was busy",
        "error" => "the lookup fails with an error that is not cached",
        "memory" => "no room: max_memory may be too low",
        "disabled" => "the module was not enabled",
        "bypassed" => "the cache stepped aside, since its misses were costing more than hits saved",
        _ => "",
    }
}

/// The hit rate, and the reasons for misses with the commonest first.
pub fn describe(report: &mut Report, counters: &Values) {
    let (hits, misses) = (counters.get("hits"), counters.get("misses"));
    let mut reasons: Vec<_> = counters.under("miss_").filter(|r| r.1 != 0).collect();
    reasons.sort_by_key(|reason| Reverse(reason.1));

    let rate = percent(counters.share("hits"));
    report.row("hit rate", format!("{rate} ({hits} hits, {misses} misses)"));
    for &(reason, count) in reasons.iter().take(MAIN_REASONS) {
        let (share, meaning) = (percent(ratio(count, misses)), meaning(reason));
        let cells = format!("{share} of misses: {meaning}");
        report.row(&format!("  {reason}"), cells);
    }
    let reasons = reasons.iter().map(
        |&(reason, count)| json!({"reason": reason, "count": count, "meaning": meaning(reason)}),
    );
    report.json["cache"] = json!({
        "hits": hits,
        "misses": misses,
        "hit_rate": counters.share("hits"),
        "bypassed_share": counters.share("miss_bypassed"),
        "miss_reasons": reasons.collect::<Value>(),
    });
}

#[test]
fn each_reason_has_a_meaning() {
    let source = include_str!("../../src/counters.rs");
    let names = source.split('"').filter_map(|s| s.strip_prefix("miss_"));
    let names: Vec<_> = names.filter(|name| !name.is_empty()).collect();
    assert!(names.contains(&"cold"));
    for name in names {
        assert_ne!(meaning(name), "", "{name}");
    }
}

#[test]
fn the_commonest_reason_comes_first() {
    let counters = "hits 6\nmisses 4\nmiss_cold 1\nmiss_race 0\nmiss_stale 3\n";
    let mut report = Report::default();
    describe(&mut report, &Values::parse(counters).unwrap());
    let (text, json) = (report.text, &report.json["cache"]);
    assert_eq!(json["hit_rate"], 0.6);
    assert_eq!(json["miss_reasons"][0]["reason"], "stale");
    assert_eq!(json["miss_reasons"].as_array().unwrap().len(), 2);
    assert!(text.lines().nth(1).unwrap().contains("75.0%"), "{text}");
}
