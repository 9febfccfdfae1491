// SPDX-License-Identifier: GPL-2.0

//! Recording a listing as the file system gives it to a reader.

use super::{
    budget::{Claim, Evict, Shortage},
    contents::Contents,
    directory::Directory,
    records::{Records, NAME_MAX},
};
use crate::{
    counters::Counter,
    sys,
    vfs::listing::directory::{Entry, Reading},
};
use kernel::prelude::*;

/// The length of `.` and `..` together.
const DOTS: usize = 3;
/// After a listing that cannot be kept, this many listings or changes pass before the next try.
const BACKOFF: u8 = 64;
/// The room that a draft starts with. A directory of one block may hold next to nothing, but a larger
/// one's size is a fair guess at that of its records.
const FIRST_BYTES: (u64, u64) = (512, 64 << 10);

/// Why a listing is not kept.
#[derive(Clone, Copy)]
enum Flaw {
    Memory(Shortage),
    /// Its cookies do not ascend, or its file system does not vouch for it.
    Unusual,
}

/// The start of a listing. Any change to the directory discards it.
pub(super) struct Draft {
    records: Records,
    /// The open file that is being read.
    file: u64,
    /// Where its next read must start.
    resume: i64,
    /// The cookie of the last record.
    last: i64,
    /// The length of the dots that have been seen.
    dots: usize,
    flaw: Option<Flaw>,
    /// Pays for the box that it waits in between reads.
    memory: Option<Claim>,
}

impl Draft {
    fn begin(reading: Reading<'_>, others: &dyn Evict) -> Result<Self, Shortage> {
        let mut records = Records::new();
        let (size, block_size) = (reading.dir().size(), reading.dir().block_size());
        let guess = if size > block_size { size } else { 0 };
        let bytes = guess.clamp(FIRST_BYTES.0, FIRST_BYTES.1);
        records.reserve(bytes as usize, others)?;
        Ok(Self {
            records,
            file: reading.file_key(),
            resume: 0,
            last: -1,
            dots: 0,
            flaw: None,
            memory: None,
        })
    }

    /// Keeps the draft for the next read.
    fn put_aside(mut self, others: &dyn Evict) -> Option<KBox<Self>> {
        if self.memory.is_none() {
            let bytes = sys::footprint(core::mem::size_of::<Self>());
            self.memory = Some(Claim::new(bytes, others).ok()?);
        }
        KBox::new(self, GFP_NOWAIT).ok()
    }

    #[inline(always)]
    fn note(&mut self, entry: Entry<'_>, others: &dyn Evict) {
        if entry.cookie <= self.last || entry.name.len() > NAME_MAX {
            return self.spoil(Flaw::Unusual);
        }
        self.last = entry.cookie;
        if let [b'.'] | [b'.', b'.'] = entry.name {
            self.dots = self.dots.wrapping_add(entry.name.len());
        }
        if let Err(shortage) = self.records.push(entry, others) {
            self.spoil(Flaw::Memory(shortage));
        }
    }

    #[cold]
    fn spoil(&mut self, flaw: Flaw) {
        self.flaw.get_or_insert(flaw);
        // No later entry passes the test of its cookie.
        self.last = i64::MAX;
    }
}

impl Directory {
    /// Lets the file system answer a read, and records it if it is part of an unbroken listing.
    /// Otherwise returns `None` and reads nothing. May sleep.
    pub(super) fn record(&mut self, reading: Reading<'_>, others: &dyn Evict) -> Option<i32> {
        let mut draft = self.draft_for(reading, others)?;
        let outcome = reading.pass_on(|entry| draft.note(entry, others));
        draft.resume = outcome.position;
        let kept = match draft.flaw {
            Some(flaw) => Err(flaw),
            None if outcome.error != 0 => Ok(()),
            None if outcome.cut_short => {
                self.draft = draft.put_aside(others);
                Ok(())
            }
            None => self.finish(reading, draft, others),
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
            // Another file may have a cursor that is older than the last change.
            let draft = self.draft.as_ref()?;
            if (draft.file, draft.resume) != (reading.file_key(), reading.position()) {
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

    /// Makes the directory complete with a draft that has reached the end.
    fn finish(
        &mut self,
        reading: Reading<'_>,
        mut draft: Draft,
        others: &dyn Evict,
    ) -> Result<(), Flaw> {
        let (end, name_bytes) = (draft.resume, draft.records.name_bytes().wrapping_sub(DOTS));
        // If the file system has met damage meanwhile, its epoch has ended, and this is never used.
        if draft.last >= end || draft.dots != DOTS || !reading.saw_all(end, name_bytes) {
            return Err(Flaw::Unusual);
        }
        draft.records.trim(others);
        self.contents = Some(Contents::listed(draft.records, end));
        self.view.layout = reading.view().layout;
        Counter::ListingFill.bump();
        Ok(())
    }
}
