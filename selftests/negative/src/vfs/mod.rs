// SPDX-License-Identifier: GPL-2.0

//! Stands in for `src/vfs`.

pub(crate) mod negative;
