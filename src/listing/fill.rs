// SPDX-License-Identifier: GPL-2.0

//! Making a directory complete from an unbroken listing.

use super::{
    budget::{Evict, Shortage},
    directory::Directory,
    draft::{Draft, Flaw},
};
use crate::{counters::Counter, vfs::listing::Reading};
use kernel::prelude::*;

/// After a listing that cannot be kept, this many listings or changes pass before the next try.
const BACKOFF: u8 = 64;

impl Directory {
    /// Lets the file system answer a read, and records it if it is part of an unbroken listing.
    /// Otherwise returns `None` and reads nothing. May sleep.
    pub(super) fn record(&mut self, reading: Reading<'_>, others: &dyn Evict) -> Option<i32> {
        let mut draft = self.draft_for(reading, others)?;
        let outcome = draft.extend(reading, others);
        let kept = match draft.flaw() {
            Some(flaw) => Err(flaw),
            None if outcome.error != 0 => Ok(()),
            None if outcome.cut_short => {
                self.draft = draft.put_aside(others);
                Ok(())
            }
            None => draft.finish(reading, others).map(|contents| {
                self.contents = Some(contents);
                self.view.layout = reading.view().layout;
                Counter::ListingFill.bump();
            }),
        };
        match kept {
            Ok(()) => {}
            Err(Flaw::Memory(Shortage::Full)) => Counter::ListingNoRoom.bump(),
            Err(Flaw::Memory(Shortage::TooLarge)) => {
                self.backoff = BACKOFF;
                Counter::ListingTooLarge.bump();
            }
            Err(Flaw::Unusual) => self.backoff = BACKOFF,
        }
        Some(outcome.error)
    }

    /// The draft that this read begins or continues.
    fn draft_for(&mut self, reading: Reading<'_>, others: &dyn Evict) -> Option<Draft> {
        if reading.position() != 0 {
            if !self.draft.as_ref()?.is_resumed_by(reading) {
                return None;
            }
            return self.draft.take().map(KBox::into_inner);
        }
        if !reading.is_fresh() {
            return None;
        }
        if let Some(left) = self.backoff.checked_sub(1) {
            self.backoff = left;
            return None;
        }
        self.draft = None;
        let draft = Draft::begin(reading, others);
        draft.inspect_err(|_| Counter::ListingNoRoom.bump()).ok()
    }
}
