// SPDX-License-Identifier: GPL-2.0

//! Where the module loses or cannot gain, and what to do about it.

use crate::{
    caches::trimmed,
    module::Values,
    report::{percent, ratio, size, Report},
};
use serde_json::{json, Value};
use std::fmt::Display;

/// Fewer events than this cost too little to mention.
const MANY: u64 = 1000;
/// Nor does a smaller share of the lookups, or of the listings.
const NOTABLE: f64 = 0.1;

pub struct Finding {
    /// A word for programs.
    pub kind: &'static str,
    pub message: String,
    pub remedy: String,
}

fn finding(kind: &'static str, message: impl Display, remedy: impl Display) -> Finding {
    let (message, remedy) = (message.to_string(), remedy.to_string());
    Finding {
        kind,
        message,
        remedy,
    }
}

/// `part` as a percentage, if it matters.
fn notable(part: u64, whole: u64) -> Option<String> {
    let share = ratio(part, whole).filter(|&share| whole >= MANY && share >= NOTABLE)?;
    Some(percent(Some(share)))
}

fn more_memory(now: &Values) -> String {
    format!(
        "Raise max_memory, which allows {}.",
        size(now.get("memory_limit"))
    )
}

fn of_lookups(moved: &Values, now: &Values) -> [Option<Finding>; 4] {
    let (all, bypassed) = (
        moved.get("hits") + moved.get("misses"),
        moved.get("miss_bypassed"),
    );
    // Why the others would have missed is not known. Those that were asked about stand for them.
    let of_asked = |count| {
        let share = ratio(count, all.saturating_sub(bypassed))?.min(1.0);
        notable((share * all as f64) as u64, all)
    };
    [
        notable(bypassed, all).map(|share| {
            finding(
                "bypassed",
                format!("The cache stepped aside for {share} of lookups: too few were hitting."),
                "It comes back by itself when paths repeat. If they never do, enabled=0 saves \
                 what it still costs.",
            )
        }),
        of_asked(moved.get("miss_filesystem")).map(|share| {
            finding(
                "filesystem",
                format!("About {share} of lookups enter a file system that is not cached."),
                "Keep those files, and the directories above them, on ext4, xfs, btrfs, tmpfs or \
                 overlayfs.",
            )
        }),
        of_asked(moved.get("miss_stale")).map(|share| {
            finding(
                "stale",
                format!("About {share} of lookups found that their path had changed."),
                "To see what keeps changing: perf record -ag -e pathcache:pathcache_invalidation",
            )
        }),
        of_asked(moved.get("miss_memory")).map(|share| {
            let message = format!("About {share} of lookups found no room in the cache.");
            finding("memory", message, more_memory(now))
        }),
    ]
}

fn of_listings(moved: &Values, now: &Values) -> Option<Finding> {
    let refused = moved.get("listing_no_room") + moved.get("listing_evictions");
    let large = moved.get("listing_too_large");
    let reads = moved.get("listing_hits") + moved.get("listing_misses");
    // A directory that is too large is tried only now and then, and costs much each time.
    (large != 0 || notable(refused, reads).is_some()).then(|| {
        let message = format!(
            "Listings do not fit: {refused} were turned away or evicted, and {large} were too large."
        );
        finding("listing_memory", message, more_memory(now))
    })
}

fn of_negatives(moved: &Values, now: &Values) -> Option<Finding> {
    let (trimmed, limit) = (trimmed(moved), now.get("negative_capacity"));
    (trimmed >= MANY).then(|| {
        finding(
            "trimming",
            format!(
                "{trimmed} negative dentries were freed to keep to the limit of {limit}. A program \
                 that looks for those names again is slower for it, whatever the hit rate."
            ),
            "Unless that was a flood, raise negative_limit, or set trim_negatives=0.",
        )
    })
}

/// `moved` is how far the counters moved, and `now` has the gauges.
pub fn of_caches(moved: &Values, now: &Values, parameters: &Values) -> Vec<Finding> {
    let left_on = |name, cost| {
        let remedy = format!("Set {name}=0, unless a run of pathcache needs it.");
        parameters.is_on(name).then(|| finding(name, cost, remedy))
    };
    let others = [
        of_listings(moved, now),
        of_negatives(moved, now),
        left_on(
            "eager",
            "The cache learns every path, which can be slower than no cache.",
        ),
        left_on(
            "profile",
            "The profiler's probes are armed, and slow each lookup.",
        ),
    ];
    of_lookups(moved, now)
        .into_iter()
        .chain(others)
        .flatten()
        .collect()
}

/// What the `profile_` counters say of a workload.
pub fn of_paths(counts: &Values) -> Option<Finding> {
    let (single, all) = (counts.get("profile_depth_1"), counts.get("profile_lookups"));
    let share = notable(single, all).filter(|_| 2 * single > all)?;
    Some(finding(
        "shallow",
        format!("{share} of lookups are of one component, which leaves nothing to skip."),
        "Expect a gain only from listings and negative dentries.",
    ))
}

/// For a profile on a kernel that caches nothing.
pub fn unmeasured() -> Finding {
    finding(
        "unmeasured",
        "This does not say what the cache would save.",
        "Add --record FILE, and run 'make bench TRACE=FILE' in pathcache's source.",
    )
}

pub fn describe(findings: &[Finding]) -> Report {
    let mut text = String::from(if findings.is_empty() {
        ""
    } else {
        "\nFindings:\n"
    });
    text.extend(
        findings
            .iter()
            .map(|f| format!("- {}\n  {}\n", f.message, f.remedy)),
    );
    let entry = |f: &Finding| json!({"kind": f.kind, "message": f.message, "remedy": f.remedy});
    let json = json!({"findings": findings.iter().map(entry).collect::<Value>()});
    Report { text, json }
}

#[test]
fn each_loss_has_its_remedy() {
    for (counters, kinds, phrase) in [
        (
            "hits 9000,misses 500,miss_bypassed 500,negative_trimmed 999",
            "",
            "",
        ),
        ("misses 900,miss_bypassed 900", "", ""),
        (
            "hits 9000,negative_trimmed 400,negative_refused 600",
            "trimming",
            "raise negative_limit",
        ),
        (
            "hits 500,misses 1500,miss_bypassed 1500",
            "bypassed",
            "for 75.0% of lookups",
        ),
        (
            "misses 5000,miss_bypassed 4980,miss_filesystem 10",
            "bypassed filesystem",
            "About 50.0%",
        ),
        (
            "hits 800,misses 200,miss_stale 200",
            "stale",
            "pathcache_invalidation",
        ),
        (
            "misses 1000,miss_memory 300,memory_limit 2097152",
            "memory",
            "allows 2.0 MiB",
        ),
        (
            "listing_misses 1000,listing_no_room 100",
            "listing_memory",
            "max_memory",
        ),
        ("listing_too_large 1", "listing_memory", "1 were too large"),
        ("eager 1", "eager", "Set eager=0"),
    ] {
        let values = Values::parse(&counters.replace(',', "\n")).unwrap();
        let found = of_caches(&values, &values, &values);
        assert_eq!(
            Vec::from_iter(found.iter().map(|f| f.kind)).join(" "),
            kinds
        );
        assert!(describe(&found).text.contains(phrase), "{counters}");
    }
}
