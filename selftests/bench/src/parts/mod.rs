// SPDX-License-Identifier: GPL-2.0

//! What is measured: the parts, and where each runs.

mod apache;
mod calls;
mod changes;
mod cycles;
mod dovecot;
mod image;
mod listing;
mod lmbench;
mod lookup;
mod negative;
pub mod patterns;
mod process;
mod programs;
pub mod threads;
pub mod tree;
mod working_set;

use crate::{
    case::{Case, Size},
    results::Clock,
    target::Target,
};

use lookup::Ground;

#[derive(Clone, Copy, PartialEq)]
pub enum Venue {
    /// A guest with one CPU, and these options of `scripts/vm`.
    Guest(&'static [&'static str]),
    /// A guest with as many CPUs as the host.
    AllCpus,
    /// A guest whose disk is the one that `scripts/bench-image` makes.
    Image,
    /// The pristine kernel and the patched one, booted in turn, with no module.
    TwoKernels,
    /// User-Mode Linux, booted for each replay, with up to so many CPUs.
    Uml(usize),
}

impl Venue {
    pub fn has(self, clock: Clock) -> bool {
        match self {
            Self::Uml(_) => clock == Clock::Cycles,
            Self::AllCpus => clock == Clock::Wall,
            _ => clock != Clock::Cycles,
        }
    }
}

pub struct Part {
    pub name: &'static str,
    pub title: &'static str,
    pub venue: Venue,
    make_cases: fn(Size) -> Vec<Case>,
}

impl Part {
    pub fn runs_on(&self, target: &Target) -> bool {
        match self.venue {
            Venue::Uml(cpus) => target.is_for_tests() && cpus <= target.uml_cpus,
            Venue::TwoKernels => target.is_for_tests(),
            _ => true,
        }
    }

    pub fn cases(&self, size: Size) -> Vec<Case> {
        let mut cases = (self.make_cases)(size);
        for case in &mut cases {
            case.name = format!("{}.{}", self.name, case.name);
        }
        cases
    }
}

const PLAIN: Venue = Venue::Guest(&[]);

pub const PARTS: &[Part] = &[
    Part {
        name: "cycles",
        title: "Real cycles for each lookup, inside User-Mode Linux",
        venue: Venue::Uml(1),
        make_cases: |_| cycles::cases(),
    },
    Part {
        name: "smp",
        title: "The same while a second CPU looks up or renames (not on Linux 6.12)",
        venue: Venue::Uml(2),
        make_cases: |_| cycles::smp_cases(),
    },
    Part {
        name: "ext4",
        title: "Lookups on ext4, as root",
        venue: PLAIN,
        make_cases: |_| lookup::cases(Ground::Ext4),
    },
    Part {
        name: "user",
        title: "Lookups and changes on ext4, as an ordinary user",
        venue: PLAIN,
        make_cases: |_| unprivileged(),
    },
    Part {
        name: "tmpfs",
        title: "Lookups on tmpfs",
        venue: PLAIN,
        make_cases: |_| lookup::cases(Ground::Tmpfs),
    },
    Part {
        name: "overlayfs",
        title: "Lookups in the lower layer of an overlayfs",
        venue: PLAIN,
        make_cases: |_| lookup::cases(Ground::Overlayfs),
    },
    Part {
        name: "selinux",
        title: "Lookups on ext4, with SELinux enforcing",
        venue: Venue::Guest(&["--append", "lsm=selinux"]),
        make_cases: |_| lookup::cases(Ground::Selinux),
    },
    Part {
        name: "patterns",
        title: "stat at 8 components, in patterns that are hard for a cache",
        venue: PLAIN,
        make_cases: |_| patterns::cases(),
    },
    Part {
        name: "changes",
        title: "chmod and rename of a directory, against its cached descendants",
        venue: PLAIN,
        make_cases: |_| changes::cases(),
    },
    Part {
        name: "listing",
        title: "readdir and mkstemp on ext4, against the directory's size",
        venue: PLAIN,
        make_cases: |_| listing::cases(),
    },
    Part {
        name: "negative",
        title: "Negative dentries, and floods of them",
        venue: PLAIN,
        make_cases: negative::cases,
    },
    Part {
        name: "process",
        title: "fork and exec",
        venue: PLAIN,
        make_cases: |_| process::cases(),
    },
    Part {
        name: "working-set",
        title: "stat at 8 components, against the number of paths in use",
        venue: Venue::Guest(&["--memory", "4096"]),
        make_cases: working_set::cases,
    },
    Part {
        name: "threads",
        title: "Lookups of one path at 8 components, against the number of threads",
        venue: Venue::AllCpus,
        make_cases: |_| threads::cases(),
    },
    Part {
        name: "programs",
        title: "Programs on a kernel source tree",
        venue: Venue::Image,
        make_cases: |_| programs::cases(),
    },
    Part {
        name: "servers",
        title: "Dovecot and Apache, for each request",
        venue: Venue::Image,
        make_cases: |_| dovecot::cases().chain(apache::cases()).collect(),
    },
    Part {
        name: "shim",
        title: "The patched kernel with no module, against the pristine one",
        venue: Venue::TwoKernels,
        make_cases: |_| shim(),
    },
];

/// The cases that have one of `names`, which are separated by spaces.
fn pick(groups: impl IntoIterator<Item = Vec<Case>>, names: &str) -> Vec<Case> {
    let is_named = |case: &Case| names.split(' ').any(|name| name == case.name);
    let cases = Vec::from_iter(groups.into_iter().flatten().filter(is_named));
    assert_eq!(cases.len(), names.split(' ').count(), "{names}");
    cases
}

fn unprivileged() -> Vec<Case> {
    let mut cases = pick(
        [lookup::cases(Ground::Ext4), changes::cases()],
        "stat.1 stat.4 stat.8 stat.16 open.8 stat.many chmod.10000 rename.10000",
    );
    cases.iter_mut().for_each(|case| case.unprivileged = true);
    cases
}

fn shim() -> Vec<Case> {
    pick(
        [lookup::cases(Ground::Ext4), changes::cases(), listing::cases(), process::cases()],
        "stat.1 stat.8 stat.16 stat.link-d stat.neg-d open.8 chmod.1 rename.1 readdir.10 mkstemp.10 fork exec",
    )
}
