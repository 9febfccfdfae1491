// SPDX-License-Identifier: GPL-2.0

//! The tester's own part in a run: the module, and what is global to the kernel.

use harness::{module::unload_if_loaded, selinux, system::has_lsm, Counters, Module};
use std::{collections::BTreeMap, fs, io};

/// Sums of counters, by name.
#[derive(Default)]
pub struct Totals(BTreeMap<String, i64>);

impl Totals {
    pub fn add<'a>(&mut self, counters: impl Iterator<Item = (&'a str, i64)>) {
        for (name, value) in counters {
            *self.0.entry(name.into()).or_default() += value;
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = (&str, i64)> {
        self.0.iter().map(|(name, value)| (name.as_str(), *value))
    }

    /// Is 0 for a run without the module.
    pub fn get(&self, name: &str) -> i64 {
        assert!(
            self.0.is_empty() || self.0.contains_key(name),
            "no counter is called {name}"
        );
        self.0.get(name).copied().unwrap_or(0)
    }
}

pub struct Host {
    /// The module and its parameters, unless the run is without it.
    module: Option<(Module, String)>,
    since: Option<Counters>,
    totals: Totals,
}

impl Host {
    /// Puts the kernel in the state that a run starts in.
    pub fn new(params: Option<&str>) -> Self {
        unload_if_loaded().expect("unload the module");
        protect_symlinks(1).expect("fs.protected_symlinks");
        if has_lsm("selinux") {
            selinux::start();
        }
        Self {
            module: params.map(|params| (Module::load(params), params.into())),
            since: None,
            totals: Totals::default(),
        }
    }

    pub fn start_counting(&mut self) {
        self.since = self.module.as_ref().map(|(module, _)| module.counters());
    }

    pub fn stop_counting(&mut self) {
        if let (Some((module, _)), Some(since)) = (&self.module, self.since.take()) {
            self.totals.add(module.counters().since(&since).iter());
        }
    }

    pub fn reload(&mut self) {
        self.stop_counting();
        if let Some((module, params)) = &mut self.module {
            *module = Module::load(params);
        }
        self.start_counting();
    }

    pub fn enable(&self, value: u64) {
        if let Some((module, _)) = &self.module {
            module.set("enabled", value);
        }
    }

    /// Unloads the module, and returns what was counted.
    pub fn finish(self) -> Totals {
        unload_if_loaded().expect("unload the module");
        self.totals
    }
}

pub fn protect_symlinks(value: u64) -> io::Result<()> {
    fs::write("/proc/sys/fs/protected_symlinks", value.to_string())
}
