// SPDX-License-Identifier: GPL-2.0

//! File systems that are damaged, stop, or are repaired.

pub mod damaged;
mod patient;
pub mod repaired;
pub mod stopped;
