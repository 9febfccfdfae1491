// SPDX-License-Identifier: GPL-2.0

//! The source files of `src/negative`, compiled for the host over a model of the dcache.
//!
//! Each test has a dcache of its own, and plays all its CPUs and workers on one thread.

#![cfg(test)]
// The module uses more of these files than the tests do.
#![allow(dead_code, unused_imports, unexpected_cfgs)]
// Only the module's own files are held to the Rust version in clippy.toml.
#![allow(clippy::incompatible_msrv)]

// The module's files find the model of the `kernel` crate here.
extern crate self as kernel;

#[path = "../../../src/counters.rs"]
mod counters;
mod model;
mod negative;
mod sys;
#[path = "../../../src/lockless/table.rs"]
mod table;
mod vfs;

mod lockless {
    pub(crate) use crate::table::Table;
}

pub(crate) use model::{alloc, cpu, prelude, sync};
