// SPDX-License-Identifier: GPL-2.0

//! What is known about one watched directory.

use super::{budget::Claim, contents::Contents, draft::Draft, filesystem::Filesystem};
use crate::vfs::directory::Dir;
use kernel::prelude::*;

/// The length of `.` and `..` together.
pub(super) const DOTS: usize = 3;

/// A watched directory.
pub(super) struct Directory {
    pub(super) filesystem: Filesystem,
    /// Its names, if it is complete.
    pub(super) contents: Option<Contents>,
    /// The start of a listing that may make it complete.
    pub(super) draft: Option<KBox<Draft>>,
    /// `contents` came from a listing, so it includes the dots.
    pub(super) has_dots: bool,
    /// What [`Filesystem::is_indexed`] said at that listing.
    pub(super) was_indexed: bool,
    /// Its file system's lookup is known to leave a negative dentry for an absent name.
    pub(super) caches_absence: bool,
    /// How many listings or changes must pass before it is recorded again.
    pub(super) backoff: u8,
    _memory: Claim,
}

impl Directory {
    /// A directory of which nothing is known yet. `memory` pays for its place in the table.
    pub(super) fn new(filesystem: Filesystem, memory: Claim) -> Self {
        Self {
            filesystem,
            contents: None,
            draft: None,
            has_dots: false,
            was_indexed: false,
            caches_absence: filesystem.always_caches_absence(),
            backoff: 0,
            _memory: memory,
        }
    }

    /// The contents, if they are all the names in `dir`.
    #[inline]
    pub(super) fn complete(&self, dir: Dir<'_>) -> Option<&Contents> {
        let contents = self.contents.as_ref()?;
        let dots = usize::from(self.has_dots) * DOTS;
        let name_bytes = contents.records().name_bytes().wrapping_sub(dots);
        self.filesystem
            .size_agrees(dir, name_bytes)
            .then_some(contents)
    }

    /// The contents and the position after them, if their order is known too.
    #[inline]
    pub(super) fn ordered(&self, dir: Dir<'_>) -> Option<(&Contents, i64)> {
        let contents = self.complete(dir)?;
        let end = contents.end()?;
        (self.filesystem.is_indexed(dir) == self.was_indexed).then_some((contents, end))
    }
}
