// SPDX-License-Identifier: GPL-2.0

//! How each of the three caches is doing: lookups, listings and negative dentries.

use crate::{
    module::Values,
    reasons,
    report::{percent, ratio, row, Report},
};
use serde_json::{json, Value};
use std::{fs::File, os::unix::fs::FileExt};

/// The kernel's count of unused negative dentries. It is kept open, so that reading it is not a lookup.
pub struct Negatives(Option<File>);

impl Negatives {
    pub fn open() -> Self {
        Self(File::open("/proc/sys/fs/dentry-state").ok())
    }

    pub fn read(&self) -> Option<u64> {
        let mut text = [0; 256];
        let length = self.0.as_ref()?.read_at(&mut text, 0).ok()?;
        let mut fields = str::from_utf8(&text[..length]).ok()?.split_whitespace();
        fields.nth(4)?.parse().ok()
    }
}

/// The share of lookups for which the cache had stepped aside.
pub fn bypassed_share(moved: &Values) -> Option<f64> {
    ratio(
        moved.get("miss_bypassed"),
        moved.get("hits") + moved.get("misses"),
    )
}

/// The share of reads of directories that came from memory.
pub fn listing_hit_rate(moved: &Values) -> Option<f64> {
    let hits = moved.get("listing_hits");
    ratio(hits, hits + moved.get("listing_misses"))
}

/// The negative dentries that were freed to keep to the limit.
pub fn trimmed(moved: &Values) -> u64 {
    moved.get("negative_trimmed") + moved.get("negative_refused")
}

/// `moved` is how far the counters moved, and `now` has the gauges.
pub fn listings(moved: &Values, now: &Values) -> Value {
    json!({
        "hits": moved.get("listing_hits"),
        "misses": moved.get("listing_misses"),
        "hit_rate": listing_hit_rate(moved),
        "absent": moved.get("listing_absent"),
        "directories": now.get("listing_directories"),
    })
}

pub fn negatives(moved: &Values, now: &Values, unused: Option<u64>) -> Value {
    json!({
        "unused": unused,
        "limit": now.get("negative_capacity"),
        "trimmed": trimmed(moved),
        "kept": moved.under("negative_kept_").map(|kept| kept.1).sum::<u64>(),
    })
}

fn unused([before, after]: [Option<u64>; 2]) -> String {
    match (before, after) {
        (Some(before), Some(after)) => format!("{after} ({:+})", after as i64 - before as i64),
        (None, Some(after)) => after.to_string(),
        (_, None) => "-".into(),
    }
}

/// `counts` are those of [`Negatives`], before and after.
pub fn describe(moved: &Values, now: &Values, counts: [Option<u64>; 2]) -> Report {
    let (mut text, mut cache) = reasons::describe(moved);
    let share = bypassed_share(moved);
    cache["bypassed_share"] = share.into();
    text += &match moved.get("miss_bypassed") {
        0 => row("stepped aside", "never"),
        _ => row(
            "stepped aside",
            format!("for {} of lookups", percent(share)),
        ),
    };
    let (listings, negatives) = (listings(moved, now), negatives(moved, now, counts[1]));
    let listed = format!(
        "{} from memory ({} hits, {} misses); {} directories",
        percent(listing_hit_rate(moved)),
        listings["hits"],
        listings["misses"],
        listings["directories"],
    );
    let bounded = format!(
        "{}, limit {}; {} trimmed, {} more kept",
        unused(counts),
        negatives["limit"],
        negatives["trimmed"],
        negatives["kept"],
    );
    text += &(row("listings", listed) + &row("unused negatives", bounded));
    let json = json!({"cache": cache, "listings": listings, "negatives": negatives});
    Report { text, json }
}

/// What can be said without the caches.
pub fn describe_stock(counts: [Option<u64>; 2]) -> Report {
    Report {
        text: row("unused negatives", unused(counts)),
        json: json!({"listings": Value::Null, "negatives": {"unused": counts[1]}}),
    }
}
