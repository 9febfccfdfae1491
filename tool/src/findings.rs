// SPDX-License-Identifier: GPL-2.0

//! Where the module loses or cannot gain, and what to do about it.

use crate::{
    module::{Span, Values},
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
    Finding {
        kind,
        message: message.to_string(),
        remedy: remedy.to_string(),
    }
}

/// `part` as a percentage, if it matters.
fn notable(part: u64, whole: u64) -> Option<String> {
    let share = ratio(part, whole).filter(|&share| whole >= MANY && share >= NOTABLE)?;
    Some(percent(Some(share)))
}

/// Where the caches lost during the span.
pub fn of_caches(Span { moved, now }: &Span, parameters: &Values) -> Vec<Finding> {
    let mut found = Vec::new();
    let memory = size(now.get("memory_limit"));
    let more_memory = format!("Raise max_memory, which allows {memory}.");

    let (all, bypassed) = (moved.lookups(), moved.get("miss_bypassed"));
    if let Some(share) = notable(bypassed, all) {
        let message =
            format!("The cache stepped aside for {share} of lookups: too few were hitting.");
        let remedy = "It comes back by itself when paths repeat. If they never do, enabled=0 \
            saves what it still costs.";
        found.push(finding("bypassed", message, remedy));
    }
    let move_files = "Keep those files, and the directories above them, on ext4, xfs, btrfs, \
        tmpfs or overlayfs.";
    let watch = "To see what keeps changing: perf record -ag -e pathcache:pathcache_invalidation";
    for (kind, fate, remedy) in [
        (
            "filesystem",
            "enter a file system that is not cached",
            move_files,
        ),
        ("stale", "found that their path had changed", watch),
        ("memory", "found no room in the cache", &more_memory),
    ] {
        // Why the others would have missed is not known. Those that were asked about stand for them.
        let count = moved.get(&format!("miss_{kind}"));
        let share = ratio(count, all.saturating_sub(bypassed)).unwrap_or(0.0);
        if let Some(share) = notable((share.min(1.0) * all as f64) as u64, all) {
            let message = format!("About {share} of lookups {fate}.");
            found.push(finding(kind, message, remedy));
        }
    }

    let refused = moved.get("listing_no_room") + moved.get("listing_evictions");
    let large = moved.get("listing_too_large");
    // A directory that is too large is tried only now and then, and costs much each time.
    if large != 0 || notable(refused, moved.listings()).is_some() {
        let message = format!(
            "Listings do not fit: {refused} were turned away or evicted, and {large} were too large."
        );
        found.push(finding("listing_memory", message, more_memory));
    }

    let (trimmed, limit) = (moved.trimmed(), now.get("negative_capacity"));
    if trimmed >= MANY {
        let message = format!(
            "{trimmed} negative dentries were freed to keep to the limit of {limit}. A program \
             that looks for those names again is slower for it, whatever the hit rate."
        );
        let remedy = "Unless that was a flood, raise negative_limit, or set trim_negatives=0.";
        found.push(finding("trimming", message, remedy));
    }

    let eager = "The cache learns every path, which can be slower than no cache.";
    let probed = "The profiler's probes are armed, and slow each lookup.";
    for (name, cost) in [("eager", eager), ("profile", probed)] {
        let remedy = format!("Set {name}=0, unless a run of pathcache needs it.");
        found.extend(parameters.is_on(name).then(|| finding(name, cost, remedy)));
    }
    found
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

pub fn to_json(findings: &[Finding]) -> Value {
    let entry = |f: &Finding| json!({"kind": f.kind, "message": f.message, "remedy": f.remedy});
    findings.iter().map(entry).collect()
}

pub fn describe(report: &mut Report, findings: &[Finding]) {
    if !findings.is_empty() {
        report.text += "\nFindings:\n";
    }
    for finding in findings {
        report.text += &format!("- {}\n  {}\n", finding.message, finding.remedy);
    }
    report.json["findings"] = to_json(findings);
}

#[test]
fn each_loss_has_its_remedy() {
    // The counters, the kinds that are found, and a phrase. With no kind there is no text.
    for case in [
        "hits 9000,misses 500,miss_bypassed 500,negative_trimmed 999||",
        "misses 900,miss_bypassed 900||",
        "hits 9000,negative_trimmed 400,negative_refused 600|trimming|raise negative_limit",
        "hits 500,misses 1500,miss_bypassed 1500|bypassed|for 75.0% of lookups",
        "misses 5000,miss_bypassed 4980,miss_filesystem 10|bypassed filesystem|About 50.0%",
        "hits 800,misses 200,miss_stale 200|stale|pathcache_invalidation",
        "misses 1000,miss_memory 300,memory_limit 2097152|memory|allows 2.0 MiB",
        "listing_misses 1000,listing_no_room 100|listing_memory|max_memory",
        "listing_too_large 1|listing_memory|1 were too large",
        "eager 1|eager|Set eager=0",
    ] {
        let [counters, kinds, phrase] = Vec::from_iter(case.split('|')).try_into().unwrap();
        let values = Values::parse(&counters.replace(',', "\n")).unwrap();
        let (span, mut report) = (Span::new(&Values::default(), values), Report::default());
        let found = of_caches(&span, &span.now);
        describe(&mut report, &found);
        let found = Vec::from_iter(found.iter().map(|finding| finding.kind));
        assert_eq!(found.join(" "), kinds);
        assert_eq!(report.text.is_empty(), kinds.is_empty(), "{case}");
        assert!(report.text.contains(phrase), "{case}");
    }
}
