// SPDX-License-Identifier: GPL-2.0

//! The tests that break the module on purpose, through the parameters of its test build.

pub mod collisions;
pub mod mutants;
pub mod shadow;

use harness::{skip, Module};

pub fn require_test_build() {
    if !Module::load("").is_test_build() {
        skip("needs scripts/vm --test-build");
    }
}
