// SPDX-License-Identifier: GPL-2.0

//! The reference: a directory as its file system keeps it.

use super::listing::{Dirent, ListingView, Outcome};
use crate::sys::bindings::{NAMECACHE_APPENDS, NAMECACHE_STABLE_POSITIONS};
use std::{
    cell::Cell,
    hash::{DefaultHasher, Hash, Hasher},
};

pub(crate) const EIO: i32 = -5;
pub(crate) const DT_DIR: u8 = 4;

/// How a file system gives out positions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Style {
    /// By a hash of the name, of so many values, as ext4 does.
    Hashed(u64),
    /// By a counter, as btrfs does.
    Appending,
    /// By offset, so that a change moves the other names and the end.
    Packed,
}

/// A [`Dirent`] that owns its name.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Name {
    pub(crate) position: i64,
    pub(crate) bytes: Vec<u8>,
    pub(crate) ino: u64,
    pub(crate) kind: u8,
}

impl Name {
    pub(crate) fn of(entry: Dirent<'_>) -> Self {
        Self {
            position: entry.position,
            bytes: entry.name.into(),
            ino: entry.ino,
            kind: entry.kind,
        }
    }

    pub(crate) fn entry(&self) -> Dirent<'_> {
        Dirent {
            name: &self.bytes,
            position: self.position,
            ino: self.ino,
            kind: self.kind,
        }
    }
}

pub(crate) struct Folder {
    /// The address of its dentry.
    pub(crate) key: u64,
    pub(crate) style: Style,
    /// In the order of a listing, with the dots first.
    pub(crate) names: Vec<Name>,
    /// A name that a search finds and a listing does not, as after damage.
    pub(crate) hidden: Option<Vec<u8>>,
    pub(crate) epoch: u64,
    pub(crate) layout: u16,
    pub(crate) watched: Cell<bool>,
    next_index: i64,
}

impl Folder {
    pub(crate) fn new(key: u64, style: Style) -> Self {
        let dot = |position: i64| Name {
            position,
            bytes: vec![b'.'; position as usize + 1],
            ino: key + position as u64,
            kind: DT_DIR,
        };
        Self {
            key,
            style,
            names: vec![dot(0), dot(1)],
            hidden: None,
            epoch: 1,
            layout: 1,
            watched: Cell::new(false),
            next_index: 2,
        }
    }

    pub(crate) fn view(&self) -> ListingView {
        let flags = match self.style {
            Style::Hashed(_) => NAMECACHE_STABLE_POSITIONS,
            Style::Appending => NAMECACHE_STABLE_POSITIONS | NAMECACHE_APPENDS,
            Style::Packed => 0,
        };
        ListingView {
            epoch: self.epoch,
            layout: self.layout.into(),
            searches_apart: self.style != Style::Packed,
            flags: flags as u8,
        }
    }

    /// All but the dots.
    pub(crate) fn children(&self) -> &[Name] {
        &self.names[2..]
    }

    pub(crate) fn name_bytes(&self) -> usize {
        self.children().iter().map(|name| name.bytes.len()).sum()
    }

    pub(crate) fn end(&self) -> i64 {
        match self.style {
            Style::Packed => 2 * self.names.len() as i64,
            _ => i64::from(i32::MAX),
        }
    }

    pub(crate) fn finds(&self, name: &[u8]) -> bool {
        self.hidden.as_deref() == Some(name) || self.names.iter().any(|old| old.bytes == name)
    }

    pub(crate) fn hash(&self, name: &[u8]) -> Option<i64> {
        let Style::Hashed(values) = self.style else {
            return None;
        };
        let mut hasher = DefaultHasher::new();
        (self.layout, name).hash(&mut hasher);
        Some(2 + (hasher.finish() % values) as i64)
    }

    /// The type that an inode of `kind` is listed with, which not every layout records.
    pub(crate) fn listed_kind(&self, kind: u8) -> u8 {
        kind * (self.layout % 2) as u8
    }

    pub(crate) fn add(&mut self, name: &[u8], ino: u64, kind: u8) {
        self.next_index += 1;
        let name = Name {
            position: self.hash(name).unwrap_or(self.next_index),
            bytes: name.into(),
            ino,
            kind: self.listed_kind(kind),
        };
        let place = match self.style {
            Style::Packed => self.names.len(),
            _ => self.names.partition_point(|old| *old < name),
        };
        self.names.insert(place, name);
        self.pack();
    }

    pub(crate) fn remove(&mut self, child: usize) -> Name {
        let name = self.names.remove(2 + child);
        self.pack();
        name
    }

    fn pack(&mut self) {
        if self.style == Style::Packed {
            for (index, name) in (1..).zip(&mut self.names[2..]) {
                name.position = 2 * index;
            }
        }
    }

    /// Gives every name another position.
    pub(crate) fn change_layout(&mut self) {
        self.layout += 1;
        for name in self.names.split_off(2) {
            self.add(&name.bytes, name.ino, name.kind);
        }
    }

    /// `iterate_shared`, on a disk that cannot read the name at the position `bad` or any after it.
    pub(crate) fn read(
        &self,
        from: i64,
        bad: i64,
        mut take: impl FnMut(Dirent<'_>) -> bool,
    ) -> Outcome {
        let outcome = |error, position, cut_short| Outcome {
            error,
            position,
            cut_short,
        };
        for name in self.names.iter().skip_while(|name| name.position < from) {
            if name.position >= bad {
                return outcome(EIO, name.position, false);
            } else if !take(name.entry()) {
                return outcome(0, name.position, true);
            }
        }
        outcome(0, self.end().max(from), false)
    }
}
