// SPDX-License-Identifier: GPL-2.0

//! A path walk that is about to begin.

use super::{
    cred::Cred,
    types::{LookupPace, LookupResult, Start},
};
use crate::vfs::name::{is_in, scan, Name};
use kernel::sync::rcu;
use std::cell::Cell;

/// The mount that every walk is on.
pub(crate) const MOUNT: u64 = 0xffff_8880_0000_1000;

/// A pathname as the shim presents it: in whole words, with rubbish after its NUL.
pub struct Path(Vec<u64>);

impl Path {
    /// Copies `text`, as far as its first NUL.
    pub fn new(text: impl AsRef<[u8]>) -> Self {
        let bytes = [text.as_ref(), b"\0/x/x/x/"].concat();
        let words = bytes.as_chunks().0.iter().copied();
        Self(words.map(u64::from_le_bytes).collect())
    }

    pub(crate) fn scan(&self, visit: impl FnMut(usize, u64)) -> Name<'_> {
        // SAFETY: `new` put a NUL in one of the words.
        unsafe { scan(self.0.as_ptr(), visit) }
    }

    pub(crate) fn is_in(&self, directory: Name<'_>, len: usize) -> bool {
        // SAFETY: As in `scan`.
        unsafe { is_in(self.0.as_ptr(), directory, len) }
    }

    pub(crate) fn name(&self) -> Name<'_> {
        self.scan(|_, _| ())
    }
}

pub(crate) struct Walk<'a, N> {
    pub(crate) start: Start,
    pub(crate) pace: &'a LookupPace,
    /// Stands for the walker's mounts: a route goes if its first word is this.
    pub(crate) namespace: u64,
    pub(crate) path: &'a Path,
    pub(crate) flags: u32,
    pub(crate) cred: &'a Cred,
    /// Receives the goal and the notes, if a trace is asked for.
    pub(crate) request: &'a Cell<Option<Box<(usize, N)>>>,
}

impl<'a, N: Copy> Walk<'a, N> {
    pub(crate) fn rcu(&self) -> &'a rcu::Guard {
        const { &rcu::Guard }
    }

    pub(crate) fn start(&self) -> Start {
        self.start
    }

    pub(crate) fn pace(&self) -> &'a LookupPace {
        self.pace
    }

    pub(crate) fn flags(&self) -> u32 {
        self.flags
    }

    pub(crate) fn cred(&self) -> &'a Cred {
        self.cred
    }

    pub(crate) fn scan(&self, visit: impl FnMut(usize, u64)) -> Name<'a> {
        self.path.scan(visit)
    }

    pub(crate) fn is_in(&self, directory: Name<'_>, len: usize) -> bool {
        self.path.is_in(directory, len)
    }

    /// # Safety
    ///
    /// None is needed here: no address is followed.
    pub(crate) unsafe fn follow(&self, _answer: &LookupResult, route: &[u64]) -> Option<u64> {
        (route[0] == self.namespace).then_some(MOUNT)
    }

    pub(crate) fn trace(self, goal: usize, mut notes: N, edit: impl FnOnce(&mut N)) -> bool {
        edit(&mut notes);
        self.request.set(Some(Box::new((goal, notes))));
        true
    }
}
