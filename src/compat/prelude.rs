// SPDX-License-Identifier: GPL-2.0

//! The prelude, with `core`'s C strings in the place of the old crate's own.

pub(crate) use core::{
    ffi::CStr,
    mem::{align_of, size_of, size_of_val},
};
pub(crate) use old_kernel::{
    ffi::{c_char, c_int, c_uint, c_void},
    prelude::*,
};

/// C strings as pointers to the kernel's `char`, which is unsigned on every machine.
pub(crate) trait CStrExt {
    /// # Safety
    ///
    /// `text` is a C string that lasts, unchanged, for `'a`.
    unsafe fn from_char_ptr<'a>(text: *const c_char) -> &'a Self;

    /// Its first byte's address.
    fn as_char_ptr(&self) -> *const c_char;
}

impl CStrExt for CStr {
    unsafe fn from_char_ptr<'a>(text: *const c_char) -> &'a Self {
        // SAFETY: By this function's contract.
        unsafe { Self::from_ptr(text.cast()) }
    }

    fn as_char_ptr(&self) -> *const c_char {
        self.to_bytes_with_nul().as_ptr()
    }
}

/// Declares the module. The old macro takes one author.
macro_rules! module {
    (type: $type:ident, name: $name:tt, authors: [$author:tt], $($rest:tt)*) => {
        old_kernel::macros::module! { type: $type, name: $name, author: $author, $($rest)* }
    };
}
pub(crate) use module;
