// SPDX-License-Identifier: GPL-2.0

//! The file `/proc/fs/pathcache/stats`.

use super::bindings;
use kernel::{
    prelude::*,
    seq_file::{seq_print, SeqFile},
    sync::Arc,
};

/// The text of the file, while it is being read.
pub(crate) struct Report<'a>(&'a SeqFile);

impl Report<'_> {
    /// Adds a `name value` line.
    pub(crate) fn line(&mut self, name: &str, value: u64) {
        seq_print!(self.0, "{name} {value}\n");
    }
}

/// Something with lines to show.
pub(crate) trait Show: Send + Sync {
    /// Adds the lines. May sleep.
    fn show(&self, report: &mut Report<'_>);
}

/// The file, which only root can read. Dropping it waits for readers.
pub(crate) struct StatsFile<T: Show>(#[expect(dead_code, reason = "C holds a pointer")] Arc<T>);

impl<T: Show> StatsFile<T> {
    /// Creates the file.
    pub(crate) fn create(source: Arc<T>) -> Result<Self> {
        let data = core::ptr::from_ref::<T>(&source).cast_mut().cast();
        // SAFETY: `data` stays a valid `T` until `drop` has removed the file.
        if unsafe { bindings::pathcache_proc_create(Some(Self::show), data) } {
            Ok(Self(source))
        } else {
            Err(ENOMEM)
        }
    }

    /// # Safety
    ///
    /// `file` is an open instance of the file that [`Self::create`] made.
    unsafe extern "C" fn show(file: *mut bindings::seq_file, _: *mut c_void) -> c_int {
        // SAFETY: `private` is the `data` given to `create`, and removal waits for this call.
        let source = unsafe { &*(*file).private.cast::<T>() };
        // SAFETY: This is the file's `show`.
        source.show(&mut Report(unsafe { SeqFile::from_raw(file) }));
        0
    }
}

impl<T: Show> Drop for StatsFile<T> {
    fn drop(&mut self) {
        // SAFETY: `create` made the directory.
        unsafe { bindings::pathcache_proc_remove() }
    }
}
