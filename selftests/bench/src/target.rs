// SPDX-License-Identifier: GPL-2.0

//! Which kernel is measured. Each has its own results, and its own tables in the docs.

use std::env;

#[derive(Clone, Default)]
pub struct Target {
    /// As in `7.3` or `7.3-cloud`.
    pub name: String,
    /// What the names of its files gain. The default kernel's gain nothing.
    pub suffix: String,
    /// The name that `scripts/vm` has for its configuration.
    pub kernel: String,
    /// How many CPUs its User-Mode Linux can have.
    pub uml_cpus: usize,
}

impl Target {
    pub const KERNELS: [&str; 2] = ["release", "cloud"];

    /// The Linux that `scripts/lib/linux.sh` has chosen. A guest is not told, and need not know.
    pub fn chosen(kernel: Option<&str>) -> Self {
        let [linux, default, suffix] = ["LINUX_VERSION", "DEFAULT_LINUX", "TARGET_SUFFIX"]
            .map(|name| env::var(name).unwrap_or_default());
        let other = kernel.filter(|&kernel| kernel != Self::KERNELS[0]);
        let ending = other.map_or(String::new(), |kernel| format!("-{kernel}"));
        Self {
            uml_cpus: if linux == default { 1 } else { 2 },
            name: linux + &ending,
            suffix: suffix + &ending,
            kernel: other.unwrap_or(Self::KERNELS[0]).into(),
        }
    }

    /// Whether its configuration is the project's own, of which there are other builds to compare.
    pub fn is_for_tests(&self) -> bool {
        self.kernel == Self::KERNELS[0]
    }
}
