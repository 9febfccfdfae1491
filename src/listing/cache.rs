// SPDX-License-Identifier: GPL-2.0

//! The table of watched directories: admission and eviction.

use super::{
    budget::{self, Claim, Evict},
    directory::Directory,
    index,
};
use crate::{
    counters::Counter,
    lockless::{Exclusive, Lender},
    params, sys,
    vfs::listing::{Dentry, ListingView},
};
use kernel::prelude::*;

/// A typical directory takes more than this many bytes.
const BYTES_PER_CHAIN: usize = 512;
/// How many chains the hand may pass to make room for a few bytes, or between chances to reschedule.
const BATCH: usize = 256;
/// For each this many bytes wanted, the hand may pass one more directory that is in use.
const BYTES_PER_SPARED: usize = 4096;

/// The listing cache.
pub(crate) struct Cache {
    pub(super) directories: Lender<Directory>,
}

/// Whether the cache is to answer and to learn. Changes are followed regardless.
#[inline]
pub(super) fn is_on() -> bool {
    params::ENABLED.is_on() && params::LISTING.is_on()
}

impl Cache {
    /// Makes an empty cache with a table sized for `bytes` in all. May sleep.
    pub(super) fn new(bytes: usize) -> Result<Self> {
        index::draw_secrets();
        let directories = Lender::new(bytes / BYTES_PER_CHAIN)?;
        Ok(Self { directories })
    }

    /// Starts to watch a directory, of which nothing is known yet. May sleep.
    pub(super) fn watch(
        &self,
        dentry: Dentry<'_>,
        view: ListingView,
    ) -> Option<Exclusive<'_, Directory>> {
        let Ok(memory) = Claim::new(Lender::<Directory>::footprint(), self) else {
            Counter::ListingNoRoom.bump();
            return None;
        };
        dentry.watch(true);
        self.directories
            .insert(dentry.key(), Directory::new(view, memory))
            .ok()
    }

    /// Forgets a directory.
    pub(super) fn forget(&self, key: u64) {
        if self.directories.remove(key) {
            Counter::ListingDrop.bump();
        }
    }

    /// Moves the hand at most `steps`, until `done` is content with how many directories
    /// were spared and evicted. Returns the latter. May sleep.
    fn sweep(&self, steps: usize, done: impl Fn(usize, usize) -> bool) -> usize {
        let (mut spared, mut evicted) = (0usize, 0usize);
        for count in 1..=steps {
            if done(spared, evicted) {
                break;
            }
            let step = self.directories.step();
            spared = spared.saturating_add(step.spared);
            if step.evicted {
                evicted = evicted.saturating_add(1);
                Counter::ListingEviction.bump();
            }
            if count % BATCH == 0 {
                sys::cond_resched();
            }
        }
        evicted
    }

    /// Looks at about `objects` directories, and says how many it freed. May sleep.
    pub(super) fn shrink(&self, objects: usize) -> usize {
        self.sweep(self.directories.turn(), |spared, evicted| {
            spared.saturating_add(evicted) >= objects || budget::used() == 0
        })
    }

    /// Holds the cache, its table included, to `bytes` from now on. May sleep.
    pub(super) fn set_limit(&self, bytes: usize) {
        budget::set_limit(bytes.saturating_sub(self.directories.bytes()));
        for chain in (0..self.directories.turn()).take_while(|_| !budget::has_room(0)) {
            self.directories.clear_chain(chain);
            sys::cond_resched();
        }
    }
}

impl Evict for Cache {
    /// Gives up after passing a few directories that are in use. A tree that is larger than the cache
    /// is walked in a cycle, and would never hit if each newcomer could push another out.
    fn make_room(&self, bytes: usize) {
        let patience = 1 + bytes / BYTES_PER_SPARED;
        self.sweep(BATCH + bytes / 64, |spared, _| {
            spared >= patience || budget::has_room(bytes)
        });
    }
}
