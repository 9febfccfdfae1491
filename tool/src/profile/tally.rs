// SPDX-License-Identifier: GPL-2.0

//! The sizes and depths of paths, counted as the module's own profiler counts them.

use crate::module::Values;
use std::{
    collections::HashSet,
    hash::{DefaultHasher, Hasher},
};

/// How many directories are remembered before all are forgotten.
const MOST_DIRECTORIES: usize = 1 << 20;
const DEPTHS: [&str; 10] = ["1", "2", "3", "4", "5", "6", "7", "8", "9_to_16", "17_up"];

#[derive(Default)]
pub struct Tally {
    bytes: u64,
    components: u64,
    leading: u64,
    repeated: u64,
    depths: [u64; DEPTHS.len()],
    /// Hashes of the leading parts of paths.
    directories: HashSet<u64>,
}

impl Tally {
    /// An empty path stands for a descriptor, and is no lookup.
    pub fn count(&mut self, path: &[u8]) {
        if path.is_empty() {
            return;
        }
        if self.directories.len() >= MOST_DIRECTORIES {
            self.directories.clear();
        }
        let (mut hasher, mut components, mut repeated) = (DefaultHasher::new(), 0, 0);
        for piece in path.split_inclusive(|&byte| byte == b'/') {
            if piece != b"/" {
                if components > 0 && !self.directories.insert(hasher.finish()) {
                    repeated = components;
                }
                components += 1;
            }
            hasher.write(piece);
        }
        self.bytes += path.len() as u64;
        self.components += components;
        self.leading += components.saturating_sub(1);
        self.repeated += repeated;
        self.depths[match components {
            ..=8 => components.saturating_sub(1) as usize,
            9..=16 => 8,
            _ => 9,
        }] += 1;
    }

    /// Adds the figures to `counters`, under the module's names.
    pub fn report(&self, counters: &mut Values) {
        let totals = [
            ("lookups", self.depths.iter().sum()),
            ("path_bytes", self.bytes),
            ("components", self.components),
            ("components_leading", self.leading),
            ("components_repeated", self.repeated),
        ];
        let depths = DEPTHS.iter().zip(self.depths);
        (counters.0).extend(totals.map(|(name, count)| (format!("profile_{name}"), count)));
        (counters.0).extend(depths.map(|(name, count)| (format!("profile_depth_{name}"), count)));
    }
}

#[test]
fn paths_are_measured() {
    let (mut tally, mut counters) = (Tally::default(), Values::default());
    let deep = "x/".repeat(9);
    for path in ["a/b/c/1", "a/b/c/2", "a/b/d/1", "//b//", "/", "", &deep] {
        tally.count(path.as_bytes());
    }
    tally.report(&mut counters);
    let counted = Vec::from_iter(counters.under("profile_").filter(|count| count.1 != 0));
    let wanted = [
        ("components", 22),
        ("components_leading", 17),
        ("components_repeated", 5),
        ("depth_1", 2),
        ("depth_4", 3),
        ("depth_9_to_16", 1),
        ("lookups", 6),
        ("path_bytes", 45),
    ];
    assert_eq!(counted, wanted);
}
