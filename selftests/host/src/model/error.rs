// SPDX-License-Identifier: GPL-2.0

//! The `kernel` crate's errors.

#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Error(&'static str);

pub(crate) type Result<T = (), E = Error> = core::result::Result<T, E>;

macro_rules! errors {
    ($($name:ident),*) => {$(pub(crate) const $name: Error = Error(stringify!($name));)*};
}

errors!(E2BIG, EEXIST, EINVAL, ENOENT, ENOMEM, ENOSPC);
