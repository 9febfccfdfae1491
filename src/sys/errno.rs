// SPDX-License-Identifier: GPL-2.0

//! Negative error numbers, as the hooks pass them.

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
