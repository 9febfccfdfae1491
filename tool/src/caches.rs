// SPDX-License-Identifier: GPL-2.0

//! How each of the three caches is doing: lookups, listings and negative dentries.

use crate::{
    module::Span,
    reasons,
    report::{percent, ratio, Report},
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

/// The JSON of listings and negative dentries. `unused` is the count of [`Negatives`].
pub fn keys(Span { moved, now }: &Span, unused: Option<u64>) -> Value {
    json!({
        "listings": {
            "hits": moved.get("listing_hits"),
            "misses": moved.get("listing_misses"),
            "hit_rate": ratio(moved.get("listing_hits"), moved.listings()),
            "absent": moved.get("listing_absent"),
            "directories": now.get("listing_directories"),
        },
        "negatives": {
            "unused": unused,
            "limit": now.get("negative_capacity"),
            "trimmed": moved.trimmed(),
            "kept": moved.under("negative_kept_").map(|kept| kept.1).sum::<u64>(),
        },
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
pub fn describe(report: &mut Report, span: &Span, counts: [Option<u64>; 2]) {
    reasons::describe(report, &span.moved);
    let aside = match span.moved.share("miss_bypassed") {
        None | Some(0.0) => "never".into(),
        share => format!("for {} of lookups", percent(share)),
    };
    report.row("stepped aside", aside);
    let keys = keys(span, counts[1]);

    let [rate, hits, misses, held] =
        ["hit_rate", "hits", "misses", "directories"].map(|key| &keys["listings"][key]);
    let rate = percent(rate.as_f64());
    let listed = format!("{rate} from memory ({hits} hits, {misses} misses); {held} directories");
    report.row("listings", listed);

    let [limit, trimmed, kept] = ["limit", "trimmed", "kept"].map(|key| &keys["negatives"][key]);
    let unused = unused(counts);
    let bounded = format!("{unused}, limit {limit}; {trimmed} trimmed, {kept} more kept");
    report.row("unused negatives", bounded);
    report.keys(keys);
}

/// What can be said without the caches.
pub fn describe_stock(report: &mut Report, counts: [Option<u64>; 2]) {
    report.row("unused negatives", unused(counts));
    report.keys(json!({"cache": null, "listings": null, "negatives": {"unused": counts[1]}}));
}
