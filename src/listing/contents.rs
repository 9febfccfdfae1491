// SPDX-License-Identifier: GPL-2.0

//! Every name in one directory and, while that is known, the order that its file system gives them.

use super::{
    budget::{Buffer, Evict, Shortage},
    index::Index,
    records::{self, Offset, Records},
};
use crate::{sys, vfs::listing::Dirent};
use kernel::prelude::{Result, EINVAL, ENOENT};

/// The position of a record that has not been placed yet.
pub(super) const UNPLACED: i64 = -1;
/// Less garbage than this is not worth collecting before a read.
const LITTLE_GARBAGE: usize = 4096;
/// A walk in order offers to reschedule once in this many records.
const STRETCH: usize = 2048;

/// The contents of a directory.
///
/// # Invariants
///
/// The live records are the directory's names. While `end` is known, their positions are `UNPLACED`
/// or the file system's, and differ. `order` then lists the placed ones, with perhaps some dead
/// ones, by ascending position; or else it is empty, and they ascend as they lie.
pub(super) struct Contents {
    records: Records,
    index: Index,
    order: Buffer<Offset>,
    /// The position after the last dirent, or 0 if the order is not known.
    end: i64,
    /// How many live records are `UNPLACED`.
    unplaced: u32,
    /// None of them is before this offset.
    settled: Offset,
}

impl Contents {
    /// An empty directory, without even its dots, in no known order.
    pub(super) const fn empty() -> Self {
        Self {
            records: Records::new(),
            index: Index::new(),
            order: Buffer::new(),
            end: 0,
            unplaced: 0,
            settled: 0,
        }
    }

    /// What one whole listing gave: `records` with ascending positions, and then the position `end`.
    pub(super) fn listed(records: Records, end: i64) -> Self {
        Self {
            settled: records.end(),
            records,
            end,
            ..Self::empty()
        }
    }

    /// The records.
    pub(super) fn records(&self) -> &Records {
        &self.records
    }

    /// Whether [`Self::prepare_search`] should come before the next search.
    pub(super) fn search_is_slow(&self) -> bool {
        self.index.is_due(&self.records)
    }

    /// Speeds up searches, if that is due. May sleep.
    #[inline]
    pub(super) fn prepare_search(&mut self, others: &dyn Evict) -> Result<(), Shortage> {
        if self.search_is_slow() {
            self.index.build(&self.records, others)?;
        }
        Ok(())
    }

    /// The live record of `name`. May sleep.
    #[inline(always)]
    pub(super) fn find(&self, name: &[u8]) -> Option<Offset> {
        self.index.find(&self.records, name)
    }

    /// Adds a name, to be placed later. May sleep.
    pub(super) fn add(&mut self, name: &[u8], ino: u64, kind: u8, others: &dyn Evict) -> Result {
        let is_wasteful = self.records.garbage() > self.records.live_bytes() / 2;
        if !self.records.has_room(name) && is_wasteful {
            self.compact(others)?;
        }
        let (offset, position) = (self.records.end(), UNPLACED);
        let dirent = Dirent {
            name,
            position,
            ino,
            kind,
        };
        self.records.push(dirent, others)?;
        self.index.add(&self.records, name, offset);
        self.unplaced = self.unplaced.wrapping_add(1);
        Ok(())
    }

    /// Removes a name. Fails if it is not there. May sleep.
    pub(super) fn remove(&mut self, name: &[u8], others: &dyn Evict) -> Result {
        self.prepare_search(others)?;
        let position = self.find(name).and_then(|at| self.records.kill(at));
        if position.ok_or(ENOENT)? == UNPLACED {
            self.unplaced = self.unplaced.wrapping_sub(1);
        }
        Ok(())
    }

    /// Leaves out the dead records, and puts the others in order. May sleep.
    #[inline(never)]
    fn compact(&mut self, others: &dyn Evict) -> Result<(), Shortage> {
        let mut records = Records::new();
        records.reserve(self.records.live_bytes() / 4 * 5, others)?;
        for dirent in self.placed_from(0) {
            records.push(dirent, others)?;
        }
        let settled = records.end();
        for (_, dirent) in self.records.from(self.settled) {
            if records::is_live(&dirent) && dirent.position == UNPLACED {
                records.push(dirent, others)?;
            }
        }
        (self.records, self.settled) = (records, settled);
        (self.index, self.order) = (self.index.successor(), Buffer::new());
        Ok(())
    }

    /// The position after the last dirent, if the order is known.
    pub(super) fn end(&self) -> Option<i64> {
        (self.end != 0).then_some(self.end)
    }

    /// Keeps only the names.
    pub(super) fn forget_order(&mut self) {
        (self.end, self.order) = (0, Buffer::new());
    }

    /// How many names wait to be placed.
    pub(super) fn unplaced(&self) -> usize {
        self.unplaced as usize
    }

    fn is_mostly_dead(&self) -> bool {
        self.records.garbage() > self.records.live_bytes().max(LITTLE_GARBAGE)
    }

    /// Whether a read can be answered as things are. One that `seeks` starts in the middle.
    pub(super) fn is_readable(&self, seeks: bool) -> bool {
        self.unplaced == 0 && !(seeks && self.order.is_empty()) && !self.is_mostly_dead()
    }

    /// Makes it possible to seek, and to place every unplaced name. May sleep.
    pub(super) fn prepare_order(&mut self, others: &dyn Evict) -> Result<(), Shortage> {
        if self.is_mostly_dead() {
            self.compact(others)?;
        }
        if self.order.is_empty() {
            self.order = Buffer::with_room(self.records.live(), others)?;
            for (offset, dirent) in self.records.from(0) {
                if records::is_live(&dirent) && dirent.position != UNPLACED {
                    self.order.append(&[offset]);
                }
            }
        }
        if self.order.spare() < self.unplaced() {
            let len = self.order.len().saturating_add(self.unplaced());
            self.order.reallocate(len, others)?;
        }
        Ok(())
    }

    /// The first name that waits to be placed. May sleep.
    pub(super) fn next_unplaced(&mut self) -> Option<(Offset, Dirent<'_>)> {
        let waits = |dirent: &Dirent<'_>| records::is_live(dirent) && dirent.position == UNPLACED;
        let found = self.records.from(self.settled).find(|(_, e)| waits(e));
        self.settled = found.map_or(self.records.end(), |(offset, _)| offset);
        found
    }

    /// How many elements of `order` come before `position`.
    fn rank(&self, position: i64) -> usize {
        let before = |dirent: Dirent<'_>| dirent.position < position;
        self.order
            .partition_point(|&offset| self.records.at(offset).is_some_and(before))
    }

    /// Gives the unplaced record at `offset` what its file system lists it with. Call
    /// [`Self::prepare_order`] first. Fails if another name has that position.
    pub(super) fn place(&mut self, offset: Offset, position: i64, ino: u64, kind: u8) -> Result {
        let record = self.records.at(offset).ok_or(ENOENT)?;
        if record.position != UNPLACED || !(0..self.end).contains(&position) {
            return Err(EINVAL);
        }
        let rank = self.rank(position);
        let successor = self.order.get(rank).and_then(|&at| self.records.at(at));
        match successor {
            Some(dirent) if !records::is_live(&dirent) => {}
            Some(dirent) if dirent.position == position => return Err(EINVAL),
            _ if self.order.spare() == 0 => return Err(EINVAL),
            _ => {
                self.order.append(&[offset]);
                let tail = self.order.get_mut(rank..).ok_or(EINVAL)?;
                tail.copy_within(..tail.len().checked_sub(1).ok_or(EINVAL)?, 1);
            }
        }
        *self.order.get_mut(rank).ok_or(EINVAL)? = offset;
        self.records.update(offset, position, ino, kind);
        self.unplaced = self.unplaced.wrapping_sub(1);
        Ok(())
    }

    /// The last placed name. Call [`Self::prepare_order`] first.
    pub(super) fn last_placed(&self) -> Option<Dirent<'_>> {
        let backwards = self.order.iter().rev();
        backwards
            .filter_map(|&offset| self.records.at(offset))
            .find(records::is_live)
    }

    /// The placed names whose positions are `position` or more, in order. Unless that is 0, call
    /// [`Self::prepare_order`] first. May sleep.
    #[inline(always)]
    pub(super) fn placed_from(&self, position: i64) -> impl Iterator<Item = Dirent<'_>> {
        let (start, rank) = match (self.order.is_empty(), position) {
            (true, _) => (0, 0),
            (false, 0) => (self.records.end(), 0),
            (false, _) => (self.records.end(), self.rank(position)),
        };
        let as_they_lie = self.records.from(start).map(|(_, dirent)| dirent);
        let stretches = self.order.get(rank..).unwrap_or_default().chunks(STRETCH);
        let in_order = stretches.inspect(|_| sys::cond_resched()).flatten();
        as_they_lie
            .filter(|dirent| dirent.position != UNPLACED)
            .chain(in_order.filter_map(|&offset| self.records.at(offset)))
            .filter(records::is_live)
    }
}
