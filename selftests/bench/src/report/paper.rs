// SPDX-License-Identifier: GPL-2.0

//! What the paper measured.

use crate::words::matches;

/// The paper's wall time on Linux 3.14, optimised ÷ unmodified. Cases are named as for `--cases`.
const PAPER: &[(&str, &str)] = &[
    ("ext4.stat.1", "0.97"),
    ("ext4.stat.8", "0.74"),
    ("ext4.open.1", "1.00"),
    ("ext4.open.8", "0.88"),
    ("ext4.stat.link-f", "0.56"),
    ("ext4.stat.link-d", "0.52"),
    ("ext4.stat.dotdot-1 ext4.stat.dotdot-2", "1.31"),
    ("ext4.stat.neg-d", "1.38"),
    ("ext4.open.neg-d", "1.16"),
    (
        "ext4.stat.miss-2 ext4.stat.miss-4 ext4.stat.miss-8",
        "1.12 to 1.93",
    ),
    ("ext4.fstatat.1", "0.88"),
    ("ext4.openat.1", "0.96"),
    ("changes.chmod.10000", "1.1 → about 330 µs"),
    ("changes.rename.10000", "4.5 → about 330 µs"),
    ("listing.readdir", "0.54 to 0.26"),
    ("listing.mkstemp", "0.99 to 0.92"),
    ("warm.find", "0.81"),
    ("warm.du", "0.87"),
    ("warm.updatedb", "0.71"),
    ("warm.git-status", "0.96"),
    ("warm.git-diff", "0.90"),
    ("warm.tar warm.compile cold.tar cold.compile", "1.00"),
    ("warm.rm cold.updatedb cold.git-diff", "1.02"),
    ("cold.find", "0.97"),
    ("cold.du", "0.98"),
    ("cold.git-status", "0.99"),
    ("cold.rm", "1.01"),
    ("dovecot", "0.89 to 0.93"),
    ("apache.10", "0.88"),
    ("apache.100 apache.1000", "0.94"),
    ("apache.10000", "0.90"),
];

pub fn figure(name: &str) -> Option<&'static str> {
    let applies = |patterns: &str| patterns.split(' ').any(|pattern| matches(name, pattern));
    PAPER.iter().find(|row| applies(row.0)).map(|row| row.1)
}

#[test]
fn every_pattern_names_a_case() {
    let names: Vec<_> = super::figures::tests::all_cases()
        .map(|case| case.name)
        .collect();
    for pattern in PAPER.iter().flat_map(|row| row.0.split(' ')) {
        assert!(names.iter().any(|name| matches(name, pattern)), "{pattern}");
    }
}
