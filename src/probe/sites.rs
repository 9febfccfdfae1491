// SPDX-License-Identifier: GPL-2.0

//! The kernel functions that are probed, and what each one counts.

use super::paths;
use crate::{
    counters::Counter,
    sys::{
        internals::OPEN_SYMBOL,
        kprobe::{self, Kprobe, Register, Watch},
    },
};
use kernel::prelude::*;

/// A function to probe.
#[derive(Clone, Copy)]
pub(super) struct Site(&'static CStr, Role);

#[derive(Clone, Copy)]
enum Role {
    /// Begins a walk of the `struct filename` that is its second argument.
    Entry,
    /// Searches the dcache, and returns a dentry or null.
    Search,
    /// Prepares to ask the file system for a name.
    Slow,
}

const SITES: [Site; 7] = [
    Site(c"filename_lookup", Role::Entry),
    Site(c"__filename_parentat", Role::Entry),
    Site(OPEN_SYMBOL, Role::Entry),
    Site(c"__d_lookup_rcu", Role::Search),
    Site(c"__d_lookup", Role::Search),
    // `__lookup_slow` and `lookup_open`, which has no symbol of its own, both start here.
    Site(c"d_alloc_parallel", Role::Slow),
    // The same for a last name whose directory is locked exclusively, as in `mkdir`.
    Site(c"d_alloc", Role::Slow),
];

/// Every function to probe.
pub(super) fn all() -> impl Iterator<Item = Site> {
    Iterator::chain(SITES.into_iter(), faulty())
}

#[cfg(not(pathcache_test))]
fn faulty() -> Option<Site> {
    None
}

#[cfg(pathcache_test)]
fn faulty() -> Option<Site> {
    match crate::params::PROBE_FAULT.get() {
        1 => Some(Site(c"may_lookup", Role::Slow)),
        // Only handlers call this, and a probe inside a handler is missed.
        2 => Some(Site(c"pathcache_count_many", Role::Slow)),
        _ => None,
    }
}

impl Site {
    /// Puts a probe on the function.
    pub(super) fn arm(self) -> Result<Kprobe> {
        let Self(symbol, role) = self;
        match role {
            Role::Entry => {
                let recent = paths::Recent::new()?;
                Kprobe::register(symbol, Watch::Argument(1), move |name| {
                    if let Some(path) = name.pathname() {
                        paths::count(path, &recent);
                    }
                })
            }
            Role::Search => Kprobe::register(symbol, Watch::Result, count_found),
            Role::Slow => {
                Kprobe::register(symbol, Watch::Argument(0), |_| Counter::DcacheMiss.bump())
            }
        }
    }

    /// Logs why the function could not be probed.
    pub(super) fn explain(self, error: Error) {
        let cause = match error {
            ENOENT => "the kernel has no such symbol, so its compiler must have inlined it",
            ENOMEM => "out of memory",
            _ if !kprobe::AVAILABLE => {
                "the kernel was built without CONFIG_KPROBES and CONFIG_KRETPROBES"
            }
            _ => "the kernel refused",
        };
        let symbol = self.0.to_str().unwrap_or_default();
        pr_err!("cannot probe {symbol}: {cause} ({error:?}); the profile will be incomplete\n");
    }
}

/// A search that finds nothing may be repeated, so misses are counted at the slow lookup instead.
fn count_found(dentry: Register) {
    if let Some(negative) = dentry.dentry_is_negative() {
        Counter::DcacheHit.bump();
        Counter::DcacheNegative.add(negative.into());
    }
}
