// SPDX-License-Identifier: GPL-2.0

//! Asking a file system for the positions of the names that are new since its last listing.

use super::{budget::Evict, contents::Contents};
use crate::{counters::Counter, vfs::listing::directory::Reading};

/// With more new names than this, reading the directory again is as cheap as asking about each.
const MOST_PLACEMENTS: usize = 256;

/// Gives the new names their positions. Fails if the order can no longer be known. May sleep.
pub(super) fn place(
    reading: Reading<'_>,
    contents: &mut Contents,
    others: &dyn Evict,
) -> Option<()> {
    if reading.view().appends() {
        place_from_tail(reading, contents, others)
    } else {
        place_each(reading, contents)
    }
}

fn place_each(reading: Reading<'_>, contents: &mut Contents) -> Option<()> {
    if contents.unplaced() > MOST_PLACEMENTS {
        return None;
    }
    while let Some((offset, dirent)) = contents.next_unplaced() {
        let ((position, kind), ino) = (reading.position_of(dirent.name, dirent.kind)?, dirent.ino);
        contents.place(offset, position, ino, kind)?;
        Counter::ListingPlacement.bump();
    }
    Some(())
}

/// New names come last, so only the end of the directory has to be read.
fn place_from_tail(
    reading: Reading<'_>,
    contents: &mut Contents,
    others: &dyn Evict,
) -> Option<()> {
    let tail = contents.last_placed()?.position.checked_add(1)?;
    let outcome = reading.ask(tail, |dirent| {
        let offset = contents.prepare_search(others).ok();
        let offset = offset.and_then(|()| contents.find(dirent.name));
        let placed =
            offset.and_then(|at| contents.place(at, dirent.position, dirent.ino, dirent.kind));
        placed
            .inspect(|()| Counter::ListingPlacement.bump())
            .is_some()
    });
    let is_whole = outcome.error == 0 && !outcome.cut_short && contents.unplaced() == 0;
    (is_whole && Some(outcome.position) == contents.end()).then_some(())
}
