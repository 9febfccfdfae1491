// SPDX-License-Identifier: GPL-2.0

//! Shadow mode: comparing what the cache would answer with what the file system does.

use super::{cache::Cache, contents::Contents};
use crate::{
    counters::Counter,
    sys,
    vfs::listing::{Dir, ListingView, Reading},
};

fn report(cache: &Cache, dir: Dir<'_>, agrees: bool, what: &str) {
    Counter::ShadowCheck.bump();
    if !agrees {
        Counter::ShadowMismatch.bump();
        let ino = dir.ino();
        sys::err_ratelimited(format_args!("shadow mismatch on {what} directory {ino}"));
        cache.forget(dir.key());
    }
}

/// Lets the file system answer a read that `contents` could have, and returns its result.
#[cold]
pub(super) fn compare_read(
    cache: &Cache,
    reading: Reading<'_>,
    contents: &Contents,
    end: i64,
    is_removed: &dyn Fn() -> bool,
) -> i32 {
    let mut expected = contents.placed_from(reading.position());
    let mut agrees = true;
    let outcome = reading.pass_on(|dirent| agrees &= expected.next() == Some(dirent));
    // An error says only that the file system could not be read this time. A change that
    // slipped in while btrfs had released the lock has removed the directory from the cache.
    if outcome.error == 0 && !is_removed() {
        let next = expected.next().map_or(end, |dirent| dirent.position);
        agrees &= next == outcome.position;
        report(cache, reading.dir(), agrees, "a read of");
        // As after a hit, so that the next read of this file is checked too.
        reading.served(outcome.cut_short);
    }
    outcome.error
}

/// Checks the cache against a lookup that the file system has answered.
#[cold]
pub(super) fn compare_lookup(
    cache: &Cache,
    dir: Dir<'_>,
    view: ListingView,
    name: &[u8],
    found: bool,
) {
    let Ok(directory) = cache.directories.read(dir.key()) else {
        return;
    };
    // A listed name is always left to the file system.
    let contents = directory.complete(view);
    if directory.knows_absence() && contents.is_some_and(|names| names.find(name).is_none()) {
        report(cache, dir, !found, "a lookup in");
    }
}
