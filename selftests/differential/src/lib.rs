// SPDX-License-Identifier: GPL-2.0

//! Runs one sequence of system calls without and with the module, and compares every answer.
//!
//! [`generate`] writes a [`Script`] from a seed. Each run builds the same tree ([`fixture`]) afresh
//! in a [`World`], where the roles of the [`cast`] take turns to make the [`calls`]. What they
//! see is logged as [`facts`], and the logs must be equal. A script with trouble in it runs on an image,
//! in a [`ward`]. `docs/differential.md` is the manual.

mod actor;
mod calls;
mod cast;
pub mod compare;
mod facts;
mod fixture;
pub mod generate;
mod host;
pub mod script;
pub mod shrink;
mod stage;
pub mod tally;
mod ward;
mod word;
pub mod world;

pub use script::{Filesystem, Script};
pub use world::World;
