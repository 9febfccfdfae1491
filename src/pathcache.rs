// SPDX-License-Identifier: GPL-2.0

//! Makes path lookup cost about the same at any depth.
//!
//! `docs/architecture.md` follows a lookup and an invalidation through these folders, and has the
//! table of locks and a glossary.

// Without the shim, much of the layer under the caches has no user.
#![cfg_attr(not(CONFIG_VFS_LOOKUP_HOOKS), allow(dead_code))]

// On Linux 6.12, `compat` stands in for the `kernel` crate.
#[cfg(pathcache_compat)]
extern crate kernel as old_kernel;
#[cfg(pathcache_compat)]
extern crate self as kernel;
#[cfg(pathcache_compat)]
mod compat;
#[cfg(pathcache_compat)]
use compat::{prelude, *};

#[cfg_attr(not(CONFIG_VFS_LOOKUP_HOOKS), path = "no_caches.rs")]
mod caches;
mod counters;
mod memory;
mod params;
mod probe;
mod spelling;
mod sys;
mod vfs;

#[cfg(CONFIG_VFS_LOOKUP_HOOKS)]
mod listing;
#[cfg(CONFIG_VFS_LOOKUP_HOOKS)]
mod lockless;
#[cfg(CONFIG_VFS_LOOKUP_HOOKS)]
mod lookup;
#[cfg(CONFIG_VFS_LOOKUP_HOOKS)]
mod negative;

use kernel::{prelude::*, sync::Arc};
use sys::{
    param::{Configure, Listener},
    procfs::{Report, Show, StatsFile},
};

module! {
    type: Pathcache,
    name: "pathcache",
    authors: ["The pathcache developers"],
    description: "Path lookup at about the same cost for any depth",
    license: "GPL",
}

/// Everything that is hooked into the kernel.
#[pin_data]
struct Features {
    #[pin]
    caches: caches::Caches,
    #[pin]
    profiler: probe::Profiler,
}

impl Configure for Features {
    fn configure(&self) {
        self.caches.configure();
        self.profiler.configure();
    }
}

impl Show for Features {
    fn show(&self, report: &mut Report<'_>) {
        report.line("shim", cfg!(CONFIG_VFS_LOOKUP_HOOKS).into());
        counters::report(|name, value| report.line(name, value));
        self.caches.show(report);
        self.profiler.show(report);
    }
}

struct Pathcache {
    _listener: Listener,
    _stats: StatsFile<Features>,
}

impl kernel::Module for Pathcache {
    fn init(module: &'static ThisModule) -> Result<Self> {
        sys::wait_for_random_bytes()?;
        memory::choose_default();
        counters::label_tracepoints();
        let features = try_pin_init!(Features {
            caches <- caches::Caches::start(),
            profiler <- probe::Profiler::new(),
        });
        let features = Arc::pin_init(features, GFP_KERNEL)?;
        Ok(Self {
            _stats: StatsFile::create(features.clone())?,
            _listener: Listener::register(module, features),
        })
    }
}
