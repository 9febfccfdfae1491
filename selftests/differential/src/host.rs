// SPDX-License-Identifier: GPL-2.0

//! The tester's own part in a run: the module, and what is global to the kernel.

use harness::{module::unload_if_loaded, selinux, system::has_lsm, Counters, Module};
use std::{fs, io};

pub struct Host {
    /// The module and its parameters, unless the run is without it.
    module: Option<(Module, String)>,
    since: Option<Counters>,
    totals: Counters,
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
            totals: Counters::default(),
        }
    }

    pub fn start_counting(&mut self) {
        self.since = self.module.as_ref().map(|(module, _)| module.counters());
    }

    pub fn stop_counting(&mut self) {
        if let (Some((module, _)), Some(since)) = (&self.module, self.since.take()) {
            self.totals.add(&module.counters().since(&since));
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
    pub fn finish(self) -> Counters {
        unload_if_loaded().expect("unload the module");
        self.totals
    }
}

pub fn protect_symlinks(value: u64) -> io::Result<()> {
    fs::write("/proc/sys/fs/protected_symlinks", value.to_string())
}
