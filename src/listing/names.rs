// SPDX-License-Identifier: GPL-2.0

//! Answering the lookup of a name that the dcache lacks.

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
    /// Says that `name` is absent, or which inode it is, or has the file system asked.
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
        let shadow = params::SHADOW.is_on();
        let (verdict, counter) = match directory.complete(dir)?.entry(name) {
            None if directory.caches_absence => (Verdict::Absent, Some(Counter::ListingAbsent)),
            None => (Verdict::AskAndTell, None),
            Some(entry) => match directory.filesystem.inode_of(dir, &entry) {
                Some(ino) => (Verdict::Present(ino), Some(Counter::ListingPresent)),
                None if shadow => (Verdict::AskAndTell, None),
                None => return None,
            },
        };
        if !directory.filesystem.admits(dir) {
            return None;
        }
        if let Some(counter) = counter {
            directory.mark_used();
            counter.bump();
        }
        Some(if shadow { Verdict::AskAndTell } else { verdict })
    }

    #[cold]
    fn prepare_search(&self, dir: Dir<'_>) -> Option<()> {
        let mut directory = self.directories.write(dir.key()).ok()?;
        directory.contents.as_mut()?.prepare_search(self).ok()
    }

    /// The file system has found `name` to be inode `found`, or made a negative dentry for it.
    pub(super) fn looked_up(&self, dir: Dir<'_>, name: &[u8], found: Option<u64>) {
        if params::SHADOW.is_on() {
            shadow::compare_lookup(self, dir, name, found);
        }
        if found.is_none() && Filesystem::of(*dir).is_some_and(|fs| !fs.always_caches_absence()) {
            if let Ok(mut directory) = self.directories.write(dir.key()) {
                directory.caches_absence = true;
            }
        }
    }
}
