// SPDX-License-Identifier: GPL-2.0

//! Stands in for the module's `vfs` folder.

#[path = "constants.rs"]
mod bindings;
pub(crate) mod cred;
#[path = "../../../../src/vfs/scan.rs"]
mod scan;
pub(crate) mod sys;
#[path = "../../../../src/vfs/types.rs"]
pub(crate) mod types;
pub(crate) mod walk;
