// SPDX-License-Identifier: GPL-2.0

//! Checks that an answer came from the cache, and is the file system's.

use super::{
    disk::Disk,
    reader::{list, Dirent},
};
use crate::support::WRONG_ANSWER;
use harness::{fs::make_dirs, mount, scratch, sys::errno, Module};
use std::{
    fs::{self, File},
    sync::atomic::{AtomicUsize, Ordering::Relaxed},
};

/// The loaded module, and the file system that the working directory is on.
pub struct Rig {
    pub module: Module,
    pub disk: Disk,
}

/// Makes `dir`, with `count` names of 8 bytes in it. They are links, which are quick to make.
pub fn populate(dir: &str, count: usize) -> Vec<String> {
    make_dirs(dir);
    let names: Vec<_> = (0..count).map(|n| format!("file{n:04}")).collect();
    let mut original = String::new();
    for (number, name) in names.iter().enumerate() {
        let path = format!("{dir}/{name}");
        if number % 8 == 0 {
            File::create_new(&path).expect("make a file");
            original = path;
        } else {
            fs::hard_link(&original, path).expect("make a link");
        }
    }
    names
}

/// A path in `dir` that has never been looked up.
pub fn unseen(dir: &str) -> String {
    static SERIAL: AtomicUsize = AtomicUsize::new(0);
    format!("{dir}/unseen{}", SERIAL.fetch_add(1, Relaxed))
}

/// Frees the disk's unused dentries, without running a shrinker. An open directory keeps its own.
///
/// A remount frees them first, and makes the caches forget only once it knows that it has no writer.
pub fn drop_dentries() {
    let disk = format!("{}/disk", scratch());
    let _writer = File::create(format!("{disk}/writer")).expect("make a file");
    let remounted = mount::change(disk, libc::MS_REMOUNT | libc::MS_RDONLY);
    assert_eq!(errno(remounted), libc::EBUSY);
}

impl Disk {
    /// Runs `test` in an empty directory on this file system, with the module loaded.
    pub fn with(self, test: impl FnOnce(&Rig)) {
        self.enter();
        let module = Module::load("");
        test(&Rig { module, disk: self });
        self.leave();
    }
}

impl Rig {
    /// Runs `work` with the cache off, which empties it.
    pub fn stock<T>(&self, work: impl FnOnce() -> T) -> T {
        self.module.set("listing", 0);
        let result = work();
        self.module.set("listing", 1);
        result
    }

    /// Makes `dir` complete by listing it.
    #[track_caller]
    pub fn learn(&self, dir: &str) -> Vec<Dirent> {
        let (moved, entries) = self.module.measure(|| list(dir));
        assert_eq!(moved["listing_fills"], 1, "not learnt: {moved:?}");
        entries
    }

    /// Runs `work`, all of whose reads must come from memory.
    #[track_caller]
    pub fn served<T>(&self, work: impl FnOnce() -> T) -> T {
        let (moved, result) = self.module.measure(work);
        let served = moved["listing_hits"] > 0 && moved["listing_misses"] == 0;
        assert!(served, "not read from memory: {moved:?}");
        result
    }

    /// Runs `work`, of which the cache must answer nothing.
    #[track_caller]
    pub fn unanswered<T>(&self, work: impl FnOnce() -> T) -> T {
        let (moved, result) = self.module.measure(work);
        let answers = moved["listing_hits"] + moved["listing_absent"] + moved["listing_present"];
        assert_eq!(answers, 0, "answered from memory: {moved:?}");
        result
    }

    /// Demands that `dir` is complete: an absent name is answered from memory.
    #[track_caller]
    pub fn assert_complete(&self, dir: &str) {
        let look = || assert_eq!(errno(fs::metadata(unseen(dir))), libc::ENOENT);
        if self.disk.kind != "ext4" {
            // These check their search first, after one absent name and one more for each 256 listed.
            (0..2).for_each(|_| look());
        }
        let (moved, ()) = self.module.measure(look);
        assert_eq!(moved["listing_absent"], 1, "not complete: {moved:?}");
    }

    /// Demands that `entries` is what the file system lists `dir` as. Empties the cache.
    #[track_caller]
    pub fn assert_stock(&self, dir: &str, entries: &[Dirent]) {
        let stock = self.stock(|| list(dir));
        let differs = |at: &usize| entries.get(*at) != stock.get(*at);
        if let Some(at) = (0..=stock.len()).find(differs) {
            assert_eq!(entries.get(at), stock.get(at), "{WRONG_ANSWER} at {at}");
        }
    }

    /// Demands that the complete `dir` stays so through `change`, and is then listed rightly: from
    /// memory if `in_place` and the file system allows it, and else after one read from the disk.
    #[track_caller]
    pub fn follows(&self, dir: &str, in_place: bool, change: impl FnOnce()) {
        self.stock(|| ());
        self.learn(dir);
        self.served(|| list(dir));
        let (changed, ()) = self.module.measure(change);
        let (moved, entries) = self.module.measure(|| {
            self.assert_complete(dir);
            list(dir)
        });
        let again = self.served(|| list(dir));
        self.assert_stock(dir, &entries);
        assert_eq!(again, entries, "{WRONG_ANSWER}");
        let is_reordered = self.disk.kind == "xfs" && changed["listing_updates"] != 0;
        let fills = i64::from(!in_place || is_reordered);
        assert_eq!(moved["listing_fills"], fills, "{moved:?}");
    }
}
