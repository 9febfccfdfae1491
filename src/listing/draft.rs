// SPDX-License-Identifier: GPL-2.0

//! Recording a listing as the file system gives it to a reader.

use super::{
    budget::{Claim, Evict, Shortage},
    contents::Contents,
    records::Records,
};
use crate::{
    sys,
    vfs::listing::{Dirent, Outcome, Reading, NAME_MAX},
};
use kernel::prelude::*;

/// The length of `.` and `..` together.
const DOTS: usize = 3;
/// The room that a draft starts with. A directory of one block may hold next to nothing, but a larger
/// one's size is a fair guess at that of its records.
const FIRST_BYTES: (u64, u64) = (512, 64 << 10);

/// Why a listing is not kept.
#[derive(Clone, Copy)]
pub(super) enum Flaw {
    Memory(Shortage),
    /// Its positions do not ascend, or its file system does not vouch for it.
    Unusual,
}

/// The start of a listing. Any change to the directory discards it.
pub(super) struct Draft {
    records: Records,
    /// The open file that is being read.
    file: u64,
    /// The layout that it began in.
    layout: u32,
    /// Where its next read must start.
    resume: i64,
    /// The position of the last record.
    last: i64,
    /// The length of the dots that have been seen.
    dots: usize,
    flaw: Option<Flaw>,
    /// Pays for the box that it waits in between reads.
    memory: Option<Claim>,
}

impl Draft {
    /// Makes room for a listing that `reading` begins. May sleep.
    pub(super) fn begin(reading: Reading<'_>, others: &dyn Evict) -> Result<Self, Shortage> {
        let mut records = Records::new();
        let (size, block_size) = (reading.dir().size(), reading.dir().block_size());
        let guess = if size > block_size { size } else { 0 };
        let bytes = guess.clamp(FIRST_BYTES.0, FIRST_BYTES.1);
        records.reserve(bytes as usize, others)?;
        Ok(Self {
            records,
            file: reading.file_key(),
            layout: reading.view().layout,
            resume: 0,
            last: -1,
            dots: 0,
            flaw: None,
            memory: None,
        })
    }

    /// Whether `reading` goes on from the last read. Another file may have a cursor that is older
    /// than the last change.
    pub(super) fn is_resumed_by(&self, reading: Reading<'_>) -> bool {
        (self.file, self.resume) == (reading.file_key(), reading.position())
            && self.layout == reading.view().layout
    }

    /// Lets the file system answer `reading`, and records what the reader takes. May sleep.
    #[inline(always)]
    pub(super) fn extend(&mut self, reading: Reading<'_>, others: &dyn Evict) -> Outcome {
        let outcome = reading.pass_on(|dirent| self.note(dirent, others));
        self.resume = outcome.position;
        outcome
    }

    /// Why it cannot be kept, if that is known yet.
    pub(super) fn flaw(&self) -> Option<Flaw> {
        self.flaw
    }

    /// The contents of the directory, whose end `reading` has reached. May sleep.
    pub(super) fn finish(
        mut self,
        reading: Reading<'_>,
        others: &dyn Evict,
    ) -> Result<Contents, Flaw> {
        let (end, name_bytes) = (self.resume, self.records.name_bytes().wrapping_sub(DOTS));
        // If the file system has met damage meanwhile, its epoch has ended, and this is never used.
        if self.last >= end || self.dots != DOTS || !reading.saw_all(end, name_bytes) {
            return Err(Flaw::Unusual);
        }
        self.records.trim(others);
        Ok(Contents::listed(self.records, end))
    }

    /// Keeps the draft for the next read.
    pub(super) fn put_aside(mut self, others: &dyn Evict) -> Option<KBox<Self>> {
        if self.memory.is_none() {
            let bytes = sys::footprint(size_of::<Self>());
            self.memory = Some(Claim::new(bytes, others).ok()?);
        }
        KBox::new(self, GFP_NOWAIT).ok()
    }

    #[inline(always)]
    fn note(&mut self, dirent: Dirent<'_>, others: &dyn Evict) {
        if dirent.position <= self.last || dirent.name.len() > NAME_MAX {
            return self.spoil(Flaw::Unusual);
        }
        self.last = dirent.position;
        if let [b'.'] | [b'.', b'.'] = dirent.name {
            self.dots = self.dots.wrapping_add(dirent.name.len());
        }
        if let Err(shortage) = self.records.push(dirent, others) {
            self.spoil(Flaw::Memory(shortage));
        }
    }

    #[cold]
    fn spoil(&mut self, flaw: Flaw) {
        self.flaw.get_or_insert(flaw);
        // No later dirent passes the test of its position.
        self.last = i64::MAX;
    }
}
