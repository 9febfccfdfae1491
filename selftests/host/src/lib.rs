// SPDX-License-Identifier: GPL-2.0

//! The caches' own source files, compiled for the host over a model of the kernel.

#![cfg(test)]
// The module uses more of these files than the tests do.
#![allow(dead_code, unused_imports)]
// Only the module's own files are held to the Rust version in clippy.toml.
#![allow(clippy::incompatible_msrv)]

// The module's files find the model of the `kernel` crate here.
extern crate self as kernel;

#[path = "../../../src/counters.rs"]
mod counters;
#[path = "../../harness/src/dice.rs"]
mod dice;
#[cfg(feature = "loom")]
mod lender;
#[cfg(not(feature = "loom"))]
mod listing;
#[path = "../../../src/lockless/mod.rs"]
mod lockless;
mod lookup;
mod model;
#[cfg(not(feature = "loom"))]
mod negative;
mod params;
mod sys;
mod vfs;

use model::{alloc, cpu, prelude, sync};
