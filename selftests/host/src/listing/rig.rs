// SPDX-License-Identifier: GPL-2.0

//! The shim's part: system calls that call the cache's hooks, and compare it with the file system.

use super::{budget, cache::Cache, shadow};
use crate::{
    sys,
    vfs::{
        filesystem::{Folder, EIO},
        listing::{Call, Dir, ListingAnswer, Reading, Target},
    },
};

pub(super) struct Rig {
    pub(super) cache: Cache,
    limit: usize,
}

impl Rig {
    pub(super) fn new(limit: usize) -> Self {
        let cache = Cache::new(8192).expect("room");
        let mut rig = Self { cache, limit };
        rig.set_limit(limit);
        rig
    }

    /// Allows `limit` bytes besides the empty table.
    pub(super) fn set_limit(&mut self, limit: usize) {
        self.limit = limit;
        self.cache.set_limit(limit + self.cache.directories.bytes());
    }

    /// Checks that the budget is what has been allocated, and within the limit.
    pub(super) fn audit(&self) {
        assert_eq!(budget::used(), sys::bytes_in_use());
        assert!(budget::used() <= self.limit);
    }

    /// Calls `hook`, if `folder` is watched.
    pub(super) fn tell(&self, folder: &Folder, hook: impl FnOnce(&Cache, Dir<'_>)) {
        if folder.watched.get() {
            hook(&self.cache, Dir::new(folder));
        }
    }

    pub(super) fn mkdir(&self, folder: &Folder) {
        self.cache.making(*Dir::new(folder), folder.view());
    }

    /// The dentry of `folder` is freed.
    pub(super) fn evict(&self, folder: &Folder) {
        self.tell(folder, |cache, dir| cache.forget(dir.key()));
        folder.watched.set(false);
    }

    /// Makes `name`, unless it exists. The cache is not told the inode of a whiteout.
    pub(super) fn create(&self, folder: &mut Folder, name: &[u8], is_whiteout: bool) {
        if !folder.finds(name) {
            let (ino, kind) = (sys::random(), 1 + (sys::random() % 12) as u8);
            folder.add(name, ino, kind);
            let target = (!is_whiteout).then_some(Target { ino, kind });
            self.tell(folder, |cache, dir| cache.added(dir, name, target));
        }
    }

    pub(super) fn unlink(&self, folder: &mut Folder, child: usize) {
        let name = folder.remove(child);
        self.tell(folder, |cache, dir| cache.removed(dir, &name.bytes));
    }

    /// Looks `name` up, and says whether the cache answered.
    pub(super) fn lookup(&self, folder: &Folder, name: &[u8]) -> bool {
        let (view, found, mut answered) = (folder.view(), folder.finds(name), false);
        self.tell(folder, |cache, dir| match cache.lookup(dir, view, name) {
            ListingAnswer::Ask => {}
            ListingAnswer::AskAndTell => shadow::compare_lookup(cache, dir, view, name, found),
            ListingAnswer::Absent => answered = true,
        });
        assert!(!(answered && found), "{} is there", name.escape_ascii());
        answered
    }

    /// Makes `call`, and demands what the file system alone would give. Returns the new position.
    pub(super) fn read(&self, folder: &Folder, call: Call) -> i64 {
        let alone = |call: &Call| Reading(folder, call).pass_on(|_| {}).error;
        let mut expected = call.clone();
        let error = (self.cache.read(Reading(folder, &call))).unwrap_or_else(|| alone(&call));
        // What is in memory is not read from the disk, and so cannot fail.
        if error != EIO {
            expected.bad = i64::MAX;
        }
        assert_eq!(error, alone(&expected));
        assert_eq!(
            (&call.position, &call.taken),
            (&expected.position, &expected.taken)
        );
        call.position.get()
    }
}

/// A read of `file` from `position`, with room for `room` entries, to which nothing befalls.
pub(super) fn call(file: u64, position: i64, room: usize) -> Call {
    Call {
        file,
        position: position.into(),
        room,
        is_stale: false,
        bad: i64::MAX,
        taken: Default::default(),
    }
}
