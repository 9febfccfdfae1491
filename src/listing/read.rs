// SPDX-License-Identifier: GPL-2.0

//! Answering `getdents`.

use super::{
    cache::{self, Cache},
    contents::Contents,
    directory::Directory,
    filesystem::{Filesystem, EXT4_END},
    shadow,
};
use crate::{counters::Counter, lockless::Refusal, params, vfs::directory::Reading};

impl Cache {
    /// Answers a read from memory, or records it, or leaves it to the file system.
    #[inline]
    pub(super) fn read(&self, reading: Reading<'_>) -> Option<i32> {
        let dir = reading.dir();
        let filesystem = Filesystem::of(*dir).filter(|_| cache::is_on())?;
        let is_ext4 = filesystem == Filesystem::Ext4;
        if !filesystem.admits(dir) || is_ext4 && reading.is_narrow() {
            return None;
        }
        // Nothing can be there, whatever the directory holds.
        if is_ext4 && reading.position() == EXT4_END {
            return Some(0);
        }

        let seeks = reading.position() != 0 || filesystem.always_seeks();
        let mut is_known = false;
        if let Some(Ok(directory)) = dir.is_watched().then(|| self.directories.read(dir.key())) {
            is_known = true;
            match directory.ordered(dir) {
                Some((_, end)) if reading.position() >= end => return None,
                Some((contents, end)) if contents.is_readable(seeks) => {
                    directory.mark_used();
                    let is_removed = || directory.is_removed();
                    return self.answer(reading, filesystem, contents, end, &is_removed);
                }
                _ => {}
            }
        }
        if !is_known && reading.position() != 0 {
            Counter::ListingMiss.bump();
            return None;
        }
        self.read_slowly(reading, filesystem)
    }

    /// Brings the directory up to date and answers, or else records the file system's answer.
    #[inline(never)]
    fn read_slowly(&self, reading: Reading<'_>, filesystem: Filesystem) -> Option<i32> {
        let dir = reading.dir();
        let mut directory = match self.directories.write(dir.key()) {
            Ok(directory) => Some(directory),
            Err(Refusal::Missing) => self.watch(*dir, filesystem),
            Err(Refusal::Busy) => None,
        };
        if let Some(directory) = &mut directory {
            self.settle(reading, directory);
            if let Some((contents, end)) = directory.ordered(dir) {
                if reading.position() < end && contents.is_readable(true) {
                    directory.mark_used();
                    let is_removed = || directory.is_removed();
                    return self.answer(reading, filesystem, contents, end, &is_removed);
                }
                Counter::ListingMiss.bump();
                return None;
            }
        }
        Counter::ListingMiss.bump();
        directory?.record(reading, self)
    }

    /// Prepares the order and places the new names, or else forgets the order.
    fn settle(&self, reading: Reading<'_>, directory: &mut Directory) {
        let is_ordered = directory.ordered(reading.dir()).is_some();
        let filesystem = directory.filesystem;
        let Some(contents) = directory.contents.as_mut().filter(|_| is_ordered) else {
            return;
        };
        if contents.prepare_order(self).is_err()
            || contents.unplaced() != 0 && filesystem.place(reading, contents, self).is_none()
        {
            contents.forget_order();
        }
    }

    /// Gives the reader what it will take of `contents`, which are readable.
    #[inline(never)]
    fn answer(
        &self,
        reading: Reading<'_>,
        filesystem: Filesystem,
        contents: &Contents,
        end: i64,
        is_removed: &dyn Fn() -> bool,
    ) -> Option<i32> {
        if !filesystem.shows_all(reading, contents) {
            Counter::ListingMiss.bump();
            return None;
        }
        Counter::ListingHit.bump();
        if filesystem == Filesystem::Ext4 {
            reading.bypass();
        }
        if params::SHADOW.is_on() {
            return Some(shadow::compare_read(
                self, reading, contents, end, is_removed,
            ));
        }
        let mut entries = contents.placed_from(reading.position());
        if entries.all(|entry| reading.emit(entry)) {
            reading.seek(end);
        }
        Some(0)
    }
}
