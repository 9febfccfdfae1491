// SPDX-License-Identifier: GPL-2.0

//! Containers that readers use without a lock. With `sys/` and `vfs/`, they hold the module's raw pointers.
//!
//! The `kernel` crate has no container for RCU readers.

mod block;
mod chains;
mod lender;
mod slot;
mod table;

pub(crate) use block::{Block, Ref};
pub(crate) use chains::{Chains, Writer};
pub(crate) use lender::{Exclusive, Lender, Refusal};
pub(crate) use slot::Slot;
pub(crate) use table::Table;
