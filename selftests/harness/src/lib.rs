// SPDX-License-Identifier: GPL-2.0

//! What the programs that test pathcache in a guest have in common.
//!
//! A test is a function that panics when it fails. So set-up helpers panic too, and name the cause;
//! calls whose failure a test may want to see return [`std::io::Result`]. Flags and errors are
//! libc's plain numbers, so that a test can pass and expect any.

pub mod acl;
pub mod dice;
pub mod fs;
pub mod fuse;
pub mod kmsg;
pub mod ktap;
pub mod leaks;
pub mod module;
pub mod mount;
pub mod process;
pub mod runner;
pub mod selinux;
pub mod sys;
pub mod system;

pub use module::{Counters, Module};
pub use process::{in_child, skip, User};
pub use runner::{scratch, Test};
