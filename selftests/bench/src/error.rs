// SPDX-License-Identifier: GPL-2.0

//! An error is a message for the user.

pub type Result<T> = std::result::Result<T, String>;
