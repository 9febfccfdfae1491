// SPDX-License-Identifier: GPL-2.0

//! The lookup cache, one module a topic.

pub mod changes;
pub mod creds;
pub mod deep_negatives;
pub mod dots;
pub mod filesystems;
pub mod hooks;
pub mod mounts;
pub mod overlay;
pub mod pacing;
pub mod paths;
pub mod routes;
pub mod slowpath;
pub mod symlinks;
pub mod syscalls;
pub mod unrelated;
