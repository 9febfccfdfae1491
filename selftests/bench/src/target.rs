// SPDX-License-Identifier: GPL-2.0

//! Which kernel is measured. Each has its own results, and its own tables in the docs.

use std::env;

/// A Linux that has no suffix in the names of files, and whose User-Mode Linux has one CPU.
const DEFAULT_LINUX: &str = "6.12";

#[derive(Clone, Debug, PartialEq)]
pub struct Target {
    pub linux: String,
    /// The name that `scripts/vm` has for its configuration.
    pub kernel: &'static str,
}

impl Default for Target {
    fn default() -> Self {
        Self {
            linux: DEFAULT_LINUX.into(),
            kernel: Self::KERNELS[0],
        }
    }
}

impl Target {
    pub const KERNELS: [&str; 2] = ["release", "cloud"];

    /// The Linux that the scripts have chosen.
    pub fn chosen() -> Self {
        Self {
            linux: env::var("LINUX_VERSION").unwrap_or(DEFAULT_LINUX.into()),
            ..Self::default()
        }
    }

    /// As in `7.3` or `7.3-cloud`.
    pub fn name(&self) -> String {
        match self.is_for_tests() {
            true => self.linux.clone(),
            false => format!("{}-{}", self.linux, self.kernel),
        }
    }

    /// What the names of its files gain.
    pub fn suffix(&self) -> String {
        match *self == Self::default() {
            true => String::new(),
            false => format!("-{}", self.name()),
        }
    }

    /// Whether its configuration is the project's own, of which there are other builds to compare.
    pub fn is_for_tests(&self) -> bool {
        self.kernel == Self::KERNELS[0]
    }

    pub fn has_smp_uml(&self) -> bool {
        self.linux != DEFAULT_LINUX
    }
}
