// SPDX-License-Identifier: GPL-2.0

//! What the listing hooks hand out, over a [`Folder`]. It checks what the cache claims to have seen.

use super::{Dirent, ListingView, Outcome};
use crate::vfs::filesystem::{Folder, Name};
use std::cell::{Cell, RefCell};

#[derive(Clone, Copy)]
pub(crate) struct Dentry<'a>(&'a Folder);

impl Dentry<'_> {
    pub(crate) fn key(self) -> u64 {
        self.0.key
    }

    pub(crate) fn is_watched(self) -> bool {
        self.0.watched.get()
    }

    pub(crate) fn watch(self, watched: bool) {
        self.0.watched.set(watched);
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Dir<'a>(Dentry<'a>);

impl<'a> std::ops::Deref for Dir<'a> {
    type Target = Dentry<'a>;

    fn deref(&self) -> &Dentry<'a> {
        &self.0
    }
}

impl<'a> Dir<'a> {
    pub(crate) fn new(folder: &'a Folder) -> Self {
        Self(Dentry(folder))
    }

    pub(crate) fn ino(self) -> u64 {
        self.key()
    }

    pub(crate) fn size(self) -> u64 {
        32 * self.0 .0.names.len() as u64
    }

    pub(crate) fn block_size(self) -> u64 {
        1024
    }

    pub(crate) fn transforms_names(self) -> bool {
        false
    }

    pub(crate) fn search_term(self, name: &[u8]) -> u64 {
        match name {
            b"." | b".." => 0,
            _ => 1 << 32 | name.len() as u64,
        }
    }

    pub(crate) fn search_agrees(self, sum: u64) -> bool {
        let folder = self.0 .0;
        assert_eq!(
            ((sum >> 32) as usize, sum as u32 as usize),
            (folder.children().len(), folder.name_bytes())
        );
        folder.hidden.is_none()
    }
}

/// One call of `getdents`.
#[derive(Clone)]
pub(crate) struct Call {
    pub(crate) file: u64,
    pub(crate) position: Cell<i64>,
    /// How many entries the reader has room for.
    pub(crate) room: usize,
    /// The file has an old cursor, with which its file system would leave out a name.
    pub(crate) is_stale: bool,
    /// The position from which the disk fails.
    pub(crate) bad: i64,
    pub(crate) taken: RefCell<Vec<Name>>,
}

#[derive(Clone, Copy)]
pub(crate) struct Reading<'a>(pub(crate) &'a Folder, pub(crate) &'a Call);

impl<'a> Reading<'a> {
    pub(crate) fn view(self) -> ListingView {
        self.0.view()
    }

    pub(crate) fn dir(self) -> Dir<'a> {
        Dir::new(self.0)
    }

    pub(crate) fn file_key(self) -> u64 {
        self.1.file
    }

    pub(crate) fn is_fresh(self) -> bool {
        !self.1.is_stale
    }

    pub(crate) fn served(self, cut_short: bool) {
        assert_eq!(cut_short, self.position() < self.0.end());
    }

    pub(crate) fn saw_all(self, end: i64, name_bytes: usize) -> bool {
        assert_eq!((end, name_bytes), (self.0.end(), self.0.name_bytes()));
        true
    }

    pub(crate) fn position_of(self, name: &[u8], kind: u8) -> Option<(i64, u8)> {
        Some((self.0.hash(name)?, self.0.listed_kind(kind)))
    }

    pub(crate) fn position(self) -> i64 {
        self.1.position.get()
    }

    pub(crate) fn seek(self, position: i64) {
        self.1.position.set(position);
    }

    pub(crate) fn emit(self, entry: Dirent<'_>) -> bool {
        self.seek(entry.position);
        let mut taken = self.1.taken.borrow_mut();
        let fits = taken.len() < self.1.room;
        taken.extend(fits.then(|| Name::of(entry)));
        fits
    }

    pub(crate) fn ask(self, position: i64, mut accept: impl FnMut(Dirent<'_>) -> bool) -> Outcome {
        let missed = self.0.children().last().filter(|_| self.1.is_stale);
        let is_missed = |entry: Dirent<'_>| missed.is_some_and(|name| name.bytes == entry.name);
        (self.0).read(position, self.1.bad, |entry| {
            is_missed(entry) || accept(entry)
        })
    }

    pub(crate) fn pass_on(self, mut observe: impl FnMut(Dirent<'_>)) -> Outcome {
        let outcome = self.ask(self.position(), |entry| {
            let taken = self.emit(entry);
            if taken {
                observe(entry);
            }
            taken
        });
        self.seek(outcome.position);
        outcome
    }
}
