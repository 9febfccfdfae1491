// SPDX-License-Identifier: GPL-2.0

//! Asking a file system for the positions of the names that are new since its last listing.

use super::{budget::Evict, contents::Contents};
use crate::{
    counters::Counter,
    vfs::listing::{Dirent, Reading},
};
use kernel::prelude::*;

/// With more new names than this, reading the directory again is as cheap as asking about each.
const MOST_PLACEMENTS: usize = 256;

/// Gives the new names their positions. Fails if the order can no longer be known. May sleep.
pub(super) fn place(reading: Reading<'_>, contents: &mut Contents, others: &dyn Evict) -> Result {
    if reading.view().appends() {
        place_from_tail(reading, contents, others)
    } else {
        place_each(reading, contents)
    }
}

fn place_each(reading: Reading<'_>, contents: &mut Contents) -> Result {
    if contents.unplaced() > MOST_PLACEMENTS {
        return Err(E2BIG);
    }
    while let Some((offset, dirent)) = contents.next_unplaced() {
        let (found, ino) = (reading.position_of(dirent.name, dirent.kind), dirent.ino);
        let (position, kind) = found.ok_or(ENOENT)?;
        contents.place(offset, position, ino, kind)?;
        Counter::ListingPlacement.bump();
    }
    Ok(())
}

/// New names come last, so only the end of the directory has to be read.
fn place_from_tail(reading: Reading<'_>, contents: &mut Contents, others: &dyn Evict) -> Result {
    let last = contents.last_placed().ok_or(ENOENT)?;
    let tail = last.position.checked_add(1).ok_or(EINVAL)?;
    let mut place = |dirent: Dirent<'_>| -> Result {
        contents.prepare_search(others)?;
        let offset = contents.find(dirent.name).ok_or(ENOENT)?;
        contents.place(offset, dirent.position, dirent.ino, dirent.kind)?;
        Counter::ListingPlacement.bump();
        Ok(())
    };
    let outcome = reading.ask(tail, |dirent| place(dirent).is_ok());
    let is_whole = outcome.error == 0 && !outcome.cut_short && contents.unplaced() == 0;
    match is_whole && Some(outcome.position) == contents.end() {
        true => Ok(()),
        false => Err(EINVAL),
    }
}
