// SPDX-License-Identifier: GPL-2.0

//! Answering the lookup of a name that the dcache lacks.

use super::cache::{self, Cache};
use crate::{
    counters::Counter,
    params,
    vfs::listing::{Dir, ListingAnswer, ListingView, NAME_MAX},
};
use kernel::prelude::*;

impl Cache {
    /// Says that `name` is absent, or has the file system asked.
    #[inline]
    pub(super) fn lookup(&self, dir: Dir<'_>, view: ListingView, name: &[u8]) -> ListingAnswer {
        // An over-long name is an error, and the file system's to report.
        if !cache::is_on() || name.len() > NAME_MAX {
            return ListingAnswer::Ask;
        }
        match self.search(dir, view, name) {
            Some(false) if params::SHADOW.is_on() => ListingAnswer::AskAndTell,
            Some(false) => ListingAnswer::Absent,
            _ => ListingAnswer::Ask,
        }
    }

    /// Whether `name` is there, if that is known.
    #[inline(always)]
    fn search(&self, dir: Dir<'_>, view: ListingView, name: &[u8]) -> Option<bool> {
        let mut directory = self.directories.read(dir.key()).ok()?;
        if directory.complete(view)?.search_is_slow() {
            drop(directory);
            self.prepare_search(dir).ok()?;
            directory = self.directories.read(dir.key()).ok()?;
        }
        let contents = directory.complete(view)?;
        if contents.find(name).is_some() {
            Counter::ListingPresent.bump();
            return Some(true);
        }
        if !directory.knows_absence() && !directory.learn_absence(dir, contents) {
            return None;
        }
        directory.mark_used();
        Counter::ListingAbsent.bump();
        Some(false)
    }

    #[cold]
    fn prepare_search(&self, dir: Dir<'_>) -> Result {
        let mut directory = self.directories.write(dir.key()).map_err(|_| EINVAL)?;
        let contents = directory.contents.as_mut().ok_or(ENOENT)?;
        Ok(contents.prepare_search(self)?)
    }
}
