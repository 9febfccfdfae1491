// SPDX-License-Identifier: GPL-2.0

//! What each case should achieve, and what the paper measured.

use crate::{
    options::matches,
    results::{Row, Unit},
    statistics::{mean, Interval},
};

/// Patterns of names, as for `--cases` but separated by spaces, and the bound for those cases. A case
/// with two has a first target, and one to tune toward.
const TARGETS: &[(&str, f64)] = &[
    ("ext4.stat.1 user.stat.1", 1.03),
    ("ext4.stat.8 user.stat.8", 0.65),
    ("ext4.stat.16 user.stat.16", 0.48),
    ("ext4.open.8 user.open.8", 0.72),
    ("stat.many", 0.68),
    (
        "changes.chmod.10000 changes.rename.10000 user.chmod user.rename",
        1.2,
    ),
    ("ext4.stat.link-f ext4.stat.link-d", 0.65),
    ("ext4.stat.dotdot-2 ext4.stat.neg-deep", 0.60),
    ("ext4.stat.neg-d", 1.10),
    ("overlayfs.stat.8 selinux.stat.8", 0.55),
    ("ext4.stat.miss-2 ext4.stat.miss-4 ext4.stat.miss-8", 1.15),
    ("process.fork process.exec", 1.01),
    ("listing.readdir.10", 0.54),
    ("readdir.1000 readdir.10000", 0.20),
    ("maildir", 0.25),
    ("mkstemp.10000", 0.92),
    ("listing.first", 1.10),
    ("negative.tmpfs", 0.70),
    ("flood.once flood.twice", 1.1),
    ("flood.hot", 95.0),
    ("ext4.stat.1 user.stat.1", 1.01),
    ("ext4.stat.4 user.stat.4", 0.76),
    ("ext4.stat.8 user.stat.8", 0.55),
    ("ext4.stat.16 user.stat.16", 0.38),
    ("ext4.open.8 user.open.8", 0.65),
    ("warm.find", 0.75),
    ("warm.du", 0.80),
    ("warm.updatedb", 0.70),
    ("warm.git-status", 0.90),
    ("warm.git-diff", 0.88),
    ("servers", 0.87),
    ("warm.tar warm.rm warm.compile programs.cold", 1.02),
    ("shim", 1.01),
];

/// The paper's wall time on Linux 3.14, optimised ÷ unmodified.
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

fn about<'a, T: Copy>(table: &'a [(&str, T)], name: &'a str) -> impl Iterator<Item = T> + 'a {
    let applies = |patterns: &str| patterns.split(' ').any(|pattern| matches(name, pattern));
    table
        .iter()
        .filter(move |row| applies(row.0))
        .map(|row| row.1)
}

pub fn paper(name: &str) -> Option<&'static str> {
    about(PAPER, name).next()
}

/// How a figure stands to a target.
pub struct Verdict {
    bound: f64,
    unit: Unit,
    figure: Interval,
}

impl Verdict {
    /// Judged by the estimate, before rounding.
    pub fn is_met(&self) -> bool {
        match self.unit {
            Unit::Percent => self.figure.estimate >= self.bound,
            _ => self.figure.estimate <= self.bound,
        }
    }

    pub fn text(&self) -> String {
        let target = match self.unit {
            Unit::Percent => format!("≥ {}%", self.bound),
            _ => format!("≤ {:.2}", self.bound),
        };
        let outcome = if self.is_met() { "met" } else { "MISSED" };
        let doubt = if self.figure.contains(self.bound) {
            "?"
        } else {
            ""
        };
        format!("{target} {outcome}{doubt}")
    }
}

/// The verdicts on a row of the instruction clock.
pub fn verdicts(row: &Row) -> Vec<Verdict> {
    let figure = if row.unit.is_time() {
        row.ratio()
    } else {
        mean(&row.loaded)
    };
    let verdict = |bound| {
        Some(Verdict {
            bound,
            unit: row.unit,
            figure: figure?,
        })
    };
    about(TARGETS, &row.name).filter_map(verdict).collect()
}

/// How many targets there are.
pub fn count() -> usize {
    super::all_cases()
        .map(|case| about(TARGETS, &case.name).count())
        .sum()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{report::all_cases, results::tests::row};

    fn texts(row: &Row) -> Vec<String> {
        verdicts(row).iter().map(Verdict::text).collect()
    }

    #[test]
    fn every_pattern_names_a_case() {
        let names: Vec<_> = all_cases().map(|case| case.name).collect();
        let lists = TARGETS
            .iter()
            .map(|row| row.0)
            .chain(PAPER.iter().map(|row| row.0));
        for pattern in lists.flat_map(|list| list.split(' ')) {
            assert!(names.iter().any(|name| matches(name, pattern)), "{pattern}");
        }
    }

    #[test]
    fn each_target_gets_its_own_verdict() {
        let between = row("ext4.stat.8", &[100.0, 100.0], &[60.0, 60.0]);
        assert_eq!(texts(&between), ["≤ 0.65 met", "≤ 0.55 MISSED"]);
        assert!(texts(&row("tmpfs.stat.8", &[1.0, 1.0], &[1.0, 1.0])).is_empty());
    }

    #[test]
    fn rounding_meets_no_target() {
        assert_eq!(
            texts(&row("process.fork", &[1e5, 1e5], &[101_001.0; 2])),
            ["≤ 1.01 MISSED"]
        );
    }

    #[test]
    fn a_target_inside_the_interval_is_in_doubt() {
        assert_eq!(
            texts(&row("process.fork", &[100.0; 2], &[99.0, 101.0])),
            ["≤ 1.01 met?"]
        );
    }

    #[test]
    fn a_share_has_a_lower_bound() {
        let share = |percent| Row {
            unit: Unit::Percent,
            ..row("negative.flood.hot", &[], &[percent; 2])
        };
        assert_eq!(texts(&share(100.0)), ["≥ 95% met"]);
        assert_eq!(texts(&share(90.0)), ["≥ 95% MISSED"]);
    }
}
