// SPDX-License-Identifier: GPL-2.0

//! Negative error numbers, as the hooks pass them.
//!
//! Those of `kernel::error::code` can be neither patterns nor 16 bits wide.

macro_rules! negated {
    ($($name:ident),*) => {$(
        pub(crate) const $name: i16 = -(super::bindings::$name as i16);
    )*};
}

negated!(
    EACCES,
    ELOOP,
    ENAMETOOLONG,
    ENOENT,
    ENOTDIR,
    ENOTEMPTY,
    EPERM,
    EXDEV
);
