// SPDX-License-Identifier: GPL-2.0

//! The figures of the kernel's own walk.

use crate::{
    module::Values,
    report::{percent, ratio, Report},
};
use serde_json::{json, Value};

const BAR_WIDTH: f64 = 40.0;

/// Each bucket's label and count, shallowest first.
fn depths(moved: &Values) -> Vec<(String, u64)> {
    let label = |name: &str| name.replace("_to_", "-").replace("_up", "+");
    let mut buckets: Vec<_> = moved.under("profile_depth_").collect();
    buckets.sort_by_key(|(name, _)| name.split('_').next().and_then(|n| n.parse::<u32>().ok()));
    buckets.into_iter().map(|(n, c)| (label(n), c)).collect()
}

pub fn describe(report: &mut Report, moved: &Values) {
    let get = |name: &str| moved.get(&format!("profile_{name}"));
    let (lookups, components) = (get("lookups"), get("components"));
    let searches = get("dcache_hits") + get("dcache_misses");
    let mean_bytes = ratio(get("path_bytes"), lookups);
    let mean_components = ratio(components, lookups);
    let found = ratio(get("dcache_hits"), searches);
    let negative = ratio(get("dcache_negative"), searches);
    let leading = ratio(get("components_leading"), components);
    let repeated = ratio(get("components_repeated"), components);

    let mean = |mean: Option<f64>| mean.map_or("-".into(), |mean| format!("{mean:.1}"));
    let of_searches = |rate| format!("{} of {searches} names", percent(rate));
    report.row("lookups", lookups);
    report.row("mean path bytes", mean(mean_bytes));
    report.row("mean components", mean(mean_components));
    report.row("dcache hits", of_searches(found));
    report.row("negative dentries", of_searches(negative));
    let [seen, lead] = [repeated, leading].map(percent);
    let skippable = format!("{seen} are in a directory seen before; {lead} lead to the last");
    report.row("skippable components", skippable);
    report.text += "depth\n";
    let depths = depths(moved);
    for (label, count) in &depths {
        let share = ratio(*count, lookups);
        let bar = "#".repeat((share.unwrap_or(0.0) * BAR_WIDTH).round() as usize);
        let cells = format!("{:>6} {bar}", percent(share));
        report.row(&format!("  {label}"), cells.trim_end());
    }

    // The module's probes do not count these.
    let reads = moved.0.get("directory_reads");
    reads.inspect(|reads| report.row("reads of directories", reads));

    let bucket = |(label, count): &(_, _)| json!({"components": label, "lookups": count});
    report.keys(json!({
            "lookups": lookups,
            "mean_path_bytes": mean_bytes,
            "mean_components": mean_components,
            "dcache_searches": searches,
            "dcache_hit_rate": found,
            "dcache_negative_rate": negative,
            "skippable_share": repeated,
            "leading_share": leading,
            "depths": depths.iter().map(bucket).collect::<Value>(),
            "directory_reads": reads,
            "probes_missed": moved.get("probes_missed"),
    }));
}

#[test]
fn depths_are_in_numeric_order() {
    let moved = "profile_depth_17_up 1\nprofile_depth_2 5\nprofile_depth_9_to_16 3";
    let wanted = [("2", 5), ("9-16", 3), ("17+", 1)].map(|(l, n)| (l.to_owned(), n));
    assert_eq!(depths(&Values::parse(moved).unwrap()), wanted);
}

#[test]
fn no_lookups_give_no_rates() {
    let mut report = Report::default();
    describe(&mut report, &Values::default());
    assert!(!report.text.contains("NaN"), "{}", report.text);
    assert_eq!(report.json.get("mean_components"), Some(&Value::Null));
}
