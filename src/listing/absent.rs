// SPDX-License-Identifier: GPL-2.0

//! Answering the lookup of a name that is not there.

use super::{
    cache::{self, Cache},
    filesystem::Filesystem,
    records::NAME_MAX,
    shadow,
};
use crate::{
    counters::Counter,
    params,
    vfs::{directory::Dir, listing_hooks::Verdict},
};

impl Cache {
    /// Says that `name` is absent, or has the file system asked.
    #[inline]
    pub(super) fn lookup(&self, dir: Dir<'_>, name: &[u8]) -> Verdict {
        // An over-long name is an error, and the file system's to report.
        if !cache::is_on() || name.len() > NAME_MAX {
            return Verdict::Ask;
        }
        self.search(dir, name).unwrap_or(Verdict::Ask)
    }

    #[inline(always)]
    fn search(&self, dir: Dir<'_>, name: &[u8]) -> Option<Verdict> {
        let mut directory = self.directories.read(dir.key()).ok()?;
        if directory.contents.as_ref()?.search_is_slow() {
            drop(directory);
            self.prepare_search(dir)?;
            directory = self.directories.read(dir.key()).ok()?;
        }
        let is_absent = directory.complete(dir)?.find(name).is_none();
        if !(is_absent || params::SHADOW.is_on()) || !directory.filesystem.admits(dir) {
            return None;
        }
        if is_absent && directory.caches_absence {
            directory.mark_used();
            Counter::ListingAbsent.bump();
            if !params::SHADOW.is_on() {
                return Some(Verdict::Absent);
            }
        }
        Some(Verdict::AskAndTell)
    }

    #[cold]
    fn prepare_search(&self, dir: Dir<'_>) -> Option<()> {
        let mut directory = self.directories.write(dir.key()).ok()?;
        directory.contents.as_mut()?.prepare_search(self).ok()
    }

    /// The file system has found `name`, or made a negative dentry for it.
    pub(super) fn looked_up(&self, dir: Dir<'_>, name: &[u8], found: bool) {
        if params::SHADOW.is_on() {
            shadow::compare_lookup(self, dir, name, found);
        }
        if !found && Filesystem::of(*dir).is_some_and(|fs| !fs.always_caches_absence()) {
            if let Ok(mut directory) = self.directories.write(dir.key()) {
                directory.caches_absence = true;
            }
        }
    }
}
