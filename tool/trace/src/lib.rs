// SPDX-License-Identifier: GPL-2.0

//! A recording of lookups: the [`tree`] that they pass through, the distinct [`lookups`], and their
//! order. `docs/trace.md` describes the [`mod@file`].
//!
//! The order is never held in memory. The types check what they are given, so a trace that has been
//! read is as safe to rebuild as one that was recorded.

#![forbid(unsafe_code)]

pub mod file;
pub mod lookups;
pub mod shape;
pub mod text;
pub mod tree;
pub mod walk;

/// The longest path that the kernel takes, without its NUL.
pub const LONGEST_PATH: usize = 4095;

/// Why something cannot be part of a trace.
pub type Refusal = &'static str;
