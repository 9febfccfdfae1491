// SPDX-License-Identifier: GPL-2.0

//! The kernel's bindings, plus those generated for the shim and the helpers.

#![allow(
    clippy::all,
    clippy::undocumented_unsafe_blocks,
    dead_code,
    improper_ctypes,
    non_camel_case_types,
    non_snake_case,
    non_upper_case_globals,
    unreachable_pub
)]

pub use kernel::bindings::*;

type u8_ = u8;
type u16_ = u16;
type u32_ = u32;
type u64_ = u64;

include!("generated.rs");
