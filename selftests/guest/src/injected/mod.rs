// SPDX-License-Identifier: GPL-2.0

//! The tests that break the module on purpose, through the parameters of its test build.

pub mod collisions;
pub mod mutants;
pub mod shadow;

pub use harness::module::require_test_build;
