// SPDX-License-Identifier: GPL-2.0

//! The listing cache: complete directories, which answer `getdents` and lookups of names from memory.
//!
//! # Protocol
//!
//! `docs/listing.md` has the argument in full.
//!
//! - **Fill.** A directory is watched before it is made, or before its first dirent is recorded
//!   ([`draft`]). It is complete when it is made, or when a listing ends that no change interrupted
//!   ([`fill`]).
//! - **Change.** A new name is added without a position, and a removed one is marked dead ([`change`]).
//! - **Read.** New names first get the positions that their file system gives them ([`placement`]).
//!   Then dirents come from memory ([`read`]). Every position is the file system's own, so it can take over.
//! - **Trouble.** What was learnt holds only in the file system's epoch, which each use compares.
//!
//! The directory's `i_rwsem` keeps changes apart from reads and lookups. Those two share it, so they
//! borrow from the table, which never waits: whoever is refused a loan asks the file system.

#![forbid(unsafe_code)]

mod budget;
mod cache;
mod change;
mod contents;
mod directory;
mod draft;
mod fill;
mod index;
mod names;
mod placement;
mod read;
mod records;
mod shadow;

use crate::{
    memory,
    sys::{
        procfs::Report,
        shrinker::{Shrink, Shrinker},
    },
    vfs::{
        listing::{self, Dentry, Dir, ListingAnswer, ListingHooks, ListingView, Reading, Target},
        registration::Registration,
    },
};
use cache::Cache;
use kernel::{prelude::*, sync::Arc};

/// The hooks that announce a change, by their bit in the test build's `ignore_changes`.
#[derive(Clone, Copy)]
enum Change {
    // The bits before are the lookup cache's changes, and then its routes.
    Added = crate::vfs::lookup::CHANGES as isize + 1,
    Removed,
    Moved,
    Failed,
    Gone,
    Epoch,
}

impl Change {
    #[cfg(pathcache_test)]
    fn is_heard(self) -> bool {
        crate::params::IGNORE_CHANGES.get() >> self as u32 & 1 == 0
    }

    #[cfg(not(pathcache_test))]
    fn is_heard(self) -> bool {
        true
    }
}

/// `view`, in one epoch for ever if the test build is to ignore those.
#[inline(always)]
fn heard(view: ListingView) -> ListingView {
    let epoch = if Change::Epoch.is_heard() {
        view.epoch
    } else {
        0
    };
    ListingView { epoch, ..view }
}

impl ListingHooks for Cache {
    fn iterate(&self, reading: Reading<'_>) -> Option<i32> {
        self.read(reading.with_view(heard(reading.view())))
    }

    fn lookup(&self, dir: Dir<'_>, view: ListingView, name: &[u8]) -> ListingAnswer {
        self.lookup(dir, heard(view), name)
    }

    fn looked_up(&self, dir: Dir<'_>, view: ListingView, name: &[u8], found: bool) {
        shadow::compare_lookup(self, dir, heard(view), name, found);
    }

    fn making(&self, dentry: Dentry<'_>, view: ListingView) {
        self.making(dentry, heard(view));
    }

    fn added(&self, dir: Dir<'_>, name: &[u8], target: Option<Target>) {
        if Change::Added.is_heard() {
            self.added(dir, name, target);
        }
    }

    fn removed(&self, dir: Dir<'_>, name: &[u8]) {
        if Change::Removed.is_heard() {
            self.removed(dir, name);
        }
    }

    fn moved(&self, dir: Dir<'_>) {
        if Change::Moved.is_heard() {
            self.moved(dir);
        }
    }

    fn failed(&self, dir: Dir<'_>, error: i32) {
        if Change::Failed.is_heard() {
            self.failed(dir, error);
        }
    }

    fn gone(&self, key: u64) {
        if Change::Gone.is_heard() {
            self.forget(key);
        }
    }
}

impl Shrink for Registration<Cache> {
    fn objects(&self) -> usize {
        self.directories.len()
    }

    fn shrink(&self, objects: usize) -> usize {
        Cache::shrink(self, objects)
    }
}

/// The listing cache, hooked into the kernel.
pub(crate) struct Listing {
    _shrinker: Shrinker<Registration<Cache>>,
    cache: Arc<Registration<Cache>>,
}

impl Listing {
    /// Starts the cache, which has no memory to learn with until it is configured.
    pub(crate) fn start() -> Result<Self> {
        let cache = Cache::new(memory::LISTING.bytes())?;
        memory::LISTING.reserve(2 * cache.directories.bytes());
        let cache = Arc::pin_init(listing::register(cache), GFP_KERNEL)?;
        Ok(Self {
            _shrinker: Shrinker::register(c"listing", cache.clone())?,
            cache,
        })
    }

    /// Applies the parameters. Switching the cache off empties it.
    pub(crate) fn configure(&self) {
        let bytes = cache::is_on().then(|| memory::LISTING.bytes());
        self.cache.set_limit(bytes.unwrap_or(0));
    }

    /// Reports the cache's size, and returns the memory that it uses.
    pub(crate) fn show(&self, report: &mut Report<'_>) -> usize {
        let bytes = budget::used() + self.cache.directories.bytes();
        report.line("listing_directories", self.cache.directories.len() as u64);
        report.line("memory_listings", bytes as u64);
        bytes
    }
}
