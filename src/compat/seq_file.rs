// SPDX-License-Identifier: GPL-2.0

//! Writing the text of a `seq_file`.

use super::prelude::*;
use core::{fmt, ptr::NonNull};
use old_kernel::{bindings, types::Opaque};

/// A file whose text the current task is writing.
#[repr(transparent)]
pub(crate) struct SeqFile(Opaque<bindings::seq_file>);

impl SeqFile {
    /// # Safety
    ///
    /// For `'a`, the current task is inside the `show` of `file`.
    pub(crate) unsafe fn from_raw<'a>(file: *mut bindings::seq_file) -> &'a Self {
        // SAFETY: `Self` wraps nothing else, and the file is open while it is shown.
        unsafe { NonNull::new_unchecked(file).cast().as_ref() }
    }
}

impl fmt::Write for &SeqFile {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        // SAFETY: The file is locked for this task, and the pointer and length are a string's.
        // If the text does not fit, the kernel calls `show` again with more room.
        unsafe { bindings::seq_write(self.0.get(), text.as_ptr().cast(), text.len()) };
        Ok(())
    }
}

/// Adds formatted text to a [`SeqFile`].
macro_rules! seq_print {
    ($file:expr, $($text:tt)+) => {{
        let _ = core::fmt::Write::write_fmt(&mut { $file }, format_args!($($text)+));
    }};
}
pub(crate) use seq_print;
