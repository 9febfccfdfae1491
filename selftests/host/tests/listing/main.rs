// SPDX-License-Identifier: GPL-2.0

//! The listing cache's own source files, over a model of a file system.
//!
//! This is a program of its own, with one test running at a time, as the budget is global.

#![cfg(not(feature = "loom"))]
// The module uses more of these files than the tests do.
#![allow(dead_code, unused_imports)]
// Only the module's own files are held to the Rust version in clippy.toml.
#![allow(clippy::incompatible_msrv)]

extern crate self as kernel;

#[path = "../../../../src/counters.rs"]
mod counters;
mod listing;
#[path = "../../../../src/lockless/mod.rs"]
mod lockless;
#[path = "../../src/model/mod.rs"]
mod model;
mod params;
mod prelude;
mod sys;
mod vfs;

use model::sync;
