// SPDX-License-Identifier: GPL-2.0

//! `pathcache profile`.

use crate::{
    child,
    error::Result,
    module::{Stats, Values},
    reasons,
    report::{percent, ratio, row, Format},
    settings::Switched,
};
use serde_json::{json, Value};
use std::ffi::OsString;

const BAR_WIDTH: f64 = 40.0;

/// Each bucket's label and count, shallowest first.
fn depths(moved: &Values) -> Vec<(String, u64)> {
    let label = |name: &str| name.replace("_to_", "-").replace("_up", "+");
    let mut buckets: Vec<_> = moved.under("profile_depth_").collect();
    buckets.sort_by_key(|(name, _)| name.split('_').next().and_then(|n| n.parse::<u32>().ok()));
    buckets.into_iter().map(|(n, c)| (label(n), c)).collect()
}

fn warnings(moved: &Values, after: &Values) -> Vec<String> {
    let mut warnings = Vec::new();
    let (failed, missed) = (after.get("probes_failed"), moved.get("probes_missed"));
    if failed != 0 {
        warnings.push(format!(
            "{failed} of the probes could not be armed, so figures are missing: dmesg says why"
        ));
    } else if !after.is_on("probes_armed") {
        warnings.push("something else turned the probes off meanwhile".into());
    } else if !moved.is_on("profile_lookups") {
        // Starting the command was a lookup.
        warnings.push("no probe fired: see /sys/kernel/debug/kprobes/enabled".into());
    }
    if missed != 0 {
        warnings.push(format!(
            "probes were missed {missed} times, so the counts are low"
        ));
    }
    warnings
}

/// The figures of the kernel's own walk.
fn describe(moved: &Values) -> (String, Value) {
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
    let skippable = format!(
        "{} are in a directory seen before; {} lead to the last",
        percent(repeated),
        percent(leading)
    );
    let mut text = [
        row("lookups", lookups),
        row("mean path bytes", mean(mean_bytes)),
        row("mean components", mean(mean_components)),
        row("dcache hits", of_searches(found)),
        row("negative dentries", of_searches(negative)),
        row("skippable components", skippable),
        "depth\n".into(),
    ]
    .concat();
    let depths = depths(moved);
    for (label, count) in &depths {
        let share = ratio(*count, lookups);
        let bar = "#".repeat((share.unwrap_or(0.0) * BAR_WIDTH).round() as usize);
        let cells = format!("{:>6} {bar}", percent(share));
        text += &row(format!("  {label}"), cells.trim_end());
    }

    let bucket = |(label, count): &(_, _)| json!({"components": label, "lookups": count});
    let json = json!({
        "lookups": lookups,
        "mean_path_bytes": mean_bytes,
        "mean_components": mean_components,
        "dcache_searches": searches,
        "dcache_hit_rate": found,
        "dcache_negative_rate": negative,
        "skippable_share": repeated,
        "leading_share": leading,
        "depths": depths.iter().map(bucket).collect::<Value>(),
        "probes_missed": moved.get("probes_missed"),
    });
    (text, json)
}

/// Runs `command` with the probes armed, and returns its exit status.
pub fn run(command: &[OsString], format: Format) -> Result<u8> {
    let stats = Stats::open()?;
    let switched = Switched::on(&["profile"])?;
    let before = stats.read()?;
    let status = child::run(command, format)?;
    let after = stats.read()?;
    drop(switched);

    let moved = after.since(&before);
    let (figures, mut json) = describe(&moved);
    let (cache_text, cache_json) = match after.is_on("shim") {
        true => reasons::describe(&moved),
        false => (row("hit rate", "- (no shim: observing only)"), Value::Null),
    };
    let mut text = format!("\nThe whole system, while the command ran:\n{figures}{cache_text}");
    let warnings = warnings(&moved, &after);
    for warning in &warnings {
        text += &format!("warning: {warning}\n");
    }
    json["cache"] = cache_json;
    json["warnings"] = warnings.into();
    json["probes_failed"] = after.get("probes_failed").into();
    json["exit_status"] = status.into();
    format.print(&text, &json)?;
    Ok(status)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn depths_are_in_numeric_order() {
        let moved = "profile_depth_17_up 1\nprofile_depth_2 5\nprofile_depth_9_to_16 3";
        let wanted = [("2", 5), ("9-16", 3), ("17+", 1)].map(|(l, n)| (l.to_owned(), n));
        assert_eq!(depths(&Values::parse(moved).unwrap()), wanted);
    }

    #[test]
    fn no_lookups_give_no_rates() {
        let (text, json) = describe(&Values::default());
        assert!(!text.contains("NaN"), "{text}");
        assert_eq!(json["mean_components"], Value::Null);
    }
}
