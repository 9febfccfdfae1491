// SPDX-License-Identifier: GPL-2.0

//! What a series of runs exercised, so that an agreement about nothing does not pass.

use crate::{
    calls,
    facts::{Fact, Outcome},
    word::Kind,
    Script,
};
use harness::Counters;
use std::collections::{BTreeMap, BTreeSet};

/// The counters that must have moved with the module loaded.
const MUST_MOVE: &[&str] = &[
    "hits_whole",
    "hits_prefix",
    "hits_negative",
    "partial_hits",
    "miss_stale",
    "listing_hits",
    "listing_absent",
    "listing_present",
    "listing_placements",
    "negative_kept_in_memory",
    "negative_kept_renamed",
    "negative_kept_unlinked",
    "negative_trimmed",
];
/// The same, in scripts with trouble.
const MUST_MOVE_IN_TROUBLE: &[&str] = &[
    "hits",
    "listing_hits",
    "listing_absent",
    "invalidations_failure",
];
const MUST_SUCCEED_IN_TROUBLE: &[&str] = &["shutdown", "reconfigure", "repair", "rebuild"];
/// The errors that trouble must have caused.
const MUST_FAIL_WITH: [i32; 3] = [libc::EIO, libc::EROFS, libc::EUCLEAN];
const LEAST_HIT_RATE: f64 = 0.5;

#[derive(Default)]
pub struct Tally {
    pub operations: u64,
    steps: usize,
    /// How many operations ended with each errno, or with 0.
    endings: BTreeMap<i32, u64>,
    /// Each call that succeeded, alone and with each flag that it succeeded with.
    exercised: BTreeSet<(&'static str, &'static str)>,
    pub loaded: Counters,
    pub shadowed: Counters,
}

fn flags(kind: &Kind) -> &'static [(&'static str, u64)] {
    match kind {
        Kind::Flags(table) => table,
        _ => &[],
    }
}

impl Tally {
    /// Counts a script, and its run without the module.
    pub fn add(&mut self, script: &Script, stock: &Outcome) {
        self.operations += script.operations();
        self.steps += script.steps.len();
        let mut last = None;
        for (index, fact) in &stock.records {
            let Fact::Ended(errno) = *fact else { continue };
            *self.endings.entry(errno).or_default() += 1;
            if errno != 0 || last.replace(index) == Some(index) {
                continue;
            }
            let action = &script.steps[*index].action;
            self.exercised.insert((action.call.name, ""));
            for (kind, word) in action.call.kinds.iter().zip(&action.words) {
                let set = flags(kind).iter().filter(|flag| word.number & flag.1 != 0);
                self.exercised
                    .extend(set.map(|flag| (action.call.name, flag.0)));
            }
        }
    }

    /// The share of the lookups of several components that hit.
    pub fn hit_rate(&self) -> f64 {
        let hits = self.loaded.get("hits");
        hits as f64 / (hits + self.loaded.get("misses")).max(1) as f64
    }

    pub fn summary(&self) -> String {
        format!(
            "{} operations in {} steps, {:.0}% successful; hit rate {:.1}%; {} shadow checks",
            self.operations,
            self.steps,
            100.0 * *self.endings.get(&0).unwrap_or(&0) as f64 / self.operations.max(1) as f64,
            100.0 * self.hit_rate(),
            self.shadowed.get("shadow_checks"),
        )
    }

    /// How often each errno came back, and how far each counter moved.
    pub fn details(&self) -> Vec<String> {
        let error = |(errno, count)| format!("errno_{errno} {count}");
        let has_moved = |&(name, value): &(&str, i64)| value > 0 && !name.starts_with("memory");
        let moved = self.loaded.iter().filter(has_moved);
        let moved = moved.map(|(name, value)| format!("{name} {value}"));
        self.endings.iter().map(error).chain(moved).collect()
    }

    /// A line for each of `counters` that has not moved.
    fn still(&self, counters: &[&str]) -> Vec<String> {
        let still = counters.iter().filter(|name| self.loaded.get(name) <= 0);
        still.map(|name| format!("{name} never moved")).collect()
    }

    /// What should have happened in scripts with trouble, and did not.
    pub fn gaps_in_trouble(&self) -> Vec<String> {
        let mut gaps = self.still(MUST_MOVE_IN_TROUBLE);
        let unmet = MUST_FAIL_WITH.iter();
        let unmet = unmet.filter(|errno| !self.endings.contains_key(errno));
        gaps.extend(unmet.map(|errno| format!("nothing failed with errno {errno}")));
        let unused = MUST_SUCCEED_IN_TROUBLE.iter();
        let unused = unused.filter(|&&call| !self.exercised.contains(&(call, "")));
        gaps.extend(unused.map(|call| format!("never succeeded: {call}")));
        gaps
    }

    /// What should have happened and did not.
    pub fn gaps(&self, under_selinux: bool) -> Vec<String> {
        let mut gaps = self.still(MUST_MOVE);
        if self.hit_rate() <= LEAST_HIT_RATE {
            gaps.push("most lookups missed".into());
        }
        if self.shadowed.get("shadow_checks") == 0 {
            gaps.push("shadow mode checked nothing".into());
        }

        let in_use = calls::all().filter(|call| !calls::needs_image(call));
        for call in in_use.filter(|call| under_selinux || !calls::needs_selinux(call)) {
            // Most other flags are there to make a call fail.
            let wanted = call.kinds.iter().flat_map(flags).map(|flag| flag.0);
            let wanted = wanted.filter(|_| matches!(call.name, "rename" | "open"));
            let absent = wanted
                .chain([""])
                .filter(|flag| !self.exercised.contains(&(call.name, flag)));
            gaps.extend(absent.map(|flag| format!("never succeeded: {} {flag}", call.name)));
        }
        gaps
    }
}
