// SPDX-License-Identifier: GPL-2.0

//! A directory's dirents, packed one after another. A record keeps its offset for life.

use super::budget::{Buffer, Evict, Shortage};
use crate::{
    sys,
    vfs::listing::{Dirent, NAME_MAX},
};

/// A record is the position, the inode number, the type, the name's length, and then the name.
const INO: usize = 8;
const KIND: usize = 16;
const LEN: usize = 17;
const HEADER: usize = 18;

const _: () = assert!(NAME_MAX <= u8::MAX as usize);

/// The type of a record whose name has been removed.
const DEAD: u8 = u8::MAX;
/// A walk over the records offers to reschedule once in this many bytes.
const STRETCH: usize = 1 << 16;

/// Where a record starts.
pub(super) type Offset = u32;

/// Whether a record's name is still in the directory.
#[inline(always)]
pub(super) fn is_live(dirent: &Dirent<'_>) -> bool {
    dirent.kind != DEAD
}

/// The bytes that a record of `name` takes.
#[inline(always)]
pub(super) fn size_of(name: &[u8]) -> usize {
    HEADER.wrapping_add(name.len())
}

/// The first record in `bytes`, and what follows it.
#[inline(always)]
fn parse(bytes: &[u8]) -> Option<(Dirent<'_>, &[u8])> {
    let (header, rest) = bytes.split_first_chunk::<HEADER>()?;
    let len = usize::from(header[LEN]);
    let dirent = Dirent {
        name: rest.get(..len)?,
        position: i64::from_ne_bytes(*header.first_chunk()?),
        ino: u64::from_ne_bytes(*header[INO..].first_chunk()?),
        kind: header[KIND],
    };
    Some((dirent, rest.get(len..)?))
}

#[inline(always)]
fn header_of(dirent: &Dirent<'_>) -> [u8; HEADER] {
    let mut header = [0; HEADER];
    header[..INO].copy_from_slice(&dirent.position.to_ne_bytes());
    header[INO..KIND].copy_from_slice(&dirent.ino.to_ne_bytes());
    header[KIND] = dirent.kind;
    header[LEN] = dirent.name.len() as u8;
    header
}

/// The records.
pub(super) struct Records {
    bytes: Buffer<u8>,
    live: u32,
    /// The bytes that the dead ones take.
    garbage: u32,
}

impl Records {
    /// No records, and no room for any.
    pub(super) const fn new() -> Self {
        Self {
            bytes: Buffer::new(),
            live: 0,
            garbage: 0,
        }
    }

    /// How many are live.
    pub(super) fn live(&self) -> usize {
        self.live as usize
    }

    /// The bytes that the live ones take.
    pub(super) fn live_bytes(&self) -> usize {
        self.bytes.len().saturating_sub(self.garbage())
    }

    /// The bytes that the dead ones take.
    pub(super) fn garbage(&self) -> usize {
        self.garbage as usize
    }

    /// The length of all live names together.
    pub(super) fn name_bytes(&self) -> usize {
        self.live_bytes()
            .saturating_sub(self.live().wrapping_mul(HEADER))
    }

    /// The offset that the next record will get.
    pub(super) fn end(&self) -> Offset {
        self.bytes.len() as Offset
    }

    /// Whether a record of `name` fits.
    #[inline(always)]
    pub(super) fn has_room(&self, name: &[u8]) -> bool {
        self.bytes.spare() >= size_of(name)
    }

    /// Makes room for `bytes` more. May sleep.
    pub(super) fn reserve(&mut self, bytes: usize, others: &dyn Evict) -> Result<(), Shortage> {
        let len = self.bytes.len().saturating_add(bytes);
        self.bytes.reallocate(len, others)
    }

    /// Gives back the room that is not in use, if it can. May sleep.
    pub(super) fn trim(&mut self, others: &dyn Evict) {
        if self.bytes.len() <= self.bytes.capacity() / 2 {
            let _ = self.reserve(0, others);
        }
    }

    /// Adds a record, whose name is at most [`NAME_MAX`] long. May sleep.
    #[inline(always)]
    pub(super) fn push(&mut self, dirent: Dirent<'_>, others: &dyn Evict) -> Result<(), Shortage> {
        if self.push_within_room(dirent) {
            return Ok(());
        }
        self.reserve(size_of(dirent.name).max(256), others)?;
        self.push_within_room(dirent)
            .then_some(())
            .ok_or(Shortage::Full)
    }

    /// As [`Self::push`], but only if the record fits as things are.
    #[inline(always)]
    fn push_within_room(&mut self, dirent: Dirent<'_>) -> bool {
        let fits = self.bytes.append_record(header_of(&dirent), dirent.name);
        self.live = self.live.wrapping_add(fits.into());
        fits
    }

    /// The record at `offset`, live or dead.
    #[inline(always)]
    pub(super) fn at(&self, offset: Offset) -> Option<Dirent<'_>> {
        Some(parse(self.bytes.get(offset as usize..)?)?.0)
    }

    /// The records from `offset` on, live or dead. May sleep.
    #[inline(always)]
    pub(super) fn from(&self, offset: Offset) -> impl Iterator<Item = (Offset, Dirent<'_>)> {
        let total = self.bytes.len();
        let mut rest = self.bytes.get(offset as usize..).unwrap_or_default();
        let mut pause = rest.len().saturating_sub(STRETCH);
        core::iter::from_fn(move || {
            if rest.len() < pause {
                pause = pause.saturating_sub(STRETCH);
                sys::cond_resched();
            }
            let offset = total.wrapping_sub(rest.len()) as Offset;
            let dirent;
            (dirent, rest) = parse(rest)?;
            Some((offset, dirent))
        })
    }

    /// Changes everything but the name in the live record at `offset`.
    pub(super) fn update(&mut self, offset: Offset, position: i64, ino: u64, kind: u8) {
        let record = self.bytes.get_mut(offset as usize..);
        if let Some(header) = record.and_then(<[u8]>::first_chunk_mut::<HEADER>) {
            header[..INO].copy_from_slice(&position.to_ne_bytes());
            header[INO..KIND].copy_from_slice(&ino.to_ne_bytes());
            header[KIND] = kind;
        }
    }

    /// Marks the live record at `offset` as dead, and returns its position, which it keeps.
    pub(super) fn kill(&mut self, offset: Offset) -> Option<i64> {
        let dirent = self.at(offset)?;
        let (position, size) = (dirent.position, size_of(dirent.name));
        *self.bytes.get_mut(offset as usize + KIND)? = DEAD;
        self.live = self.live.wrapping_sub(1);
        self.garbage = self.garbage.wrapping_add(size as u32);
        Some(position)
    }
}
