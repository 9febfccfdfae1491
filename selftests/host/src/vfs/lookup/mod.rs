// SPDX-License-Identifier: GPL-2.0

//! What the lookup hooks hand out.

pub(crate) mod cred;
#[path = "../../../../../src/vfs/lookup/types.rs"]
pub(crate) mod types;
pub(crate) mod walk;
