// SPDX-License-Identifier: GPL-2.0

//! Answering `getdents`.

use super::{
    cache::{self, Cache},
    contents::Contents,
    directory::Directory,
    placement, shadow,
};
use crate::{
    counters::Counter,
    lockless::{Exclusive, Refusal},
    params,
    vfs::listing::Reading,
};

impl Cache {
    /// Answers a read from memory, or records it, or leaves it to the file system.
    #[inline]
    pub(super) fn read(&self, reading: Reading<'_>) -> Option<i32> {
        if !cache::is_on() {
            return None;
        }
        let (dir, seeks) = (reading.dir(), reading.position() != 0);
        let mut is_known = false;
        if let Some(Ok(directory)) = dir.is_watched().then(|| self.directories.read(dir.key())) {
            is_known = true;
            match directory.ordered(reading.view()) {
                Some((_, end)) if reading.position() >= end => return None,
                Some(_) if !reading.is_fresh() => return miss(),
                Some((contents, end)) if contents.is_readable(seeks) => {
                    directory.mark_used();
                    return self.answer(reading, contents, end, &|| directory.is_removed());
                }
                _ => {}
            }
        }
        if !is_known && (seeks || !reading.is_fresh()) {
            return miss();
        }
        self.read_slowly(reading)
    }

    /// Borrows the directory alone, watching it anew if nothing is known that still holds.
    fn borrow(&self, reading: Reading<'_>) -> Option<Exclusive<'_, Directory>> {
        let (dir, view) = (reading.dir(), reading.view());
        match self.directories.write(dir.key()) {
            Ok(directory) if directory.is_current(view) => return Some(directory),
            Ok(_) => self.forget(dir.key()),
            Err(Refusal::Missing) => (),
            Err(Refusal::Busy) => return None,
        }
        self.watch(*dir, view)
    }

    /// Brings the directory up to date and answers, or else records the file system's answer.
    #[inline(never)]
    fn read_slowly(&self, reading: Reading<'_>) -> Option<i32> {
        let Some(mut directory) = self.borrow(reading) else {
            return miss();
        };
        if let Some((_, end)) = directory.ordered(reading.view()) {
            if reading.position() >= end || !reading.is_fresh() {
                return miss();
            }
            self.settle(reading, &mut directory);
        }
        if let Some((contents, end)) = directory.ordered(reading.view()) {
            directory.mark_used();
            return self.answer(reading, contents, end, &|| directory.is_removed());
        }
        Counter::ListingMiss.bump();
        directory.record(reading, self)
    }

    /// Prepares the order and places the new names, or else forgets the order.
    fn settle(&self, reading: Reading<'_>, directory: &mut Directory) {
        let Some(contents) = &mut directory.contents else {
            return;
        };
        if contents.prepare_order(self).is_err()
            || contents.unplaced() != 0 && placement::place(reading, contents, self).is_err()
        {
            contents.forget_order();
        }
    }

    /// Gives the reader what it will take of `contents`, which are readable.
    #[inline(never)]
    fn answer(
        &self,
        reading: Reading<'_>,
        contents: &Contents,
        end: i64,
        is_removed: &dyn Fn() -> bool,
    ) -> Option<i32> {
        Counter::ListingHit.bump();
        if params::SHADOW.is_on() {
            return Some(shadow::compare_read(
                self, reading, contents, end, is_removed,
            ));
        }
        let mut dirents = contents.placed_from(reading.position());
        let is_whole = dirents.all(|dirent| reading.emit(dirent));
        if is_whole {
            reading.seek(end);
        }
        reading.served(!is_whole);
        Some(0)
    }
}

fn miss() -> Option<i32> {
    Counter::ListingMiss.bump();
    None
}
