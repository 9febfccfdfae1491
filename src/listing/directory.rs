// SPDX-License-Identifier: GPL-2.0

//! What is known about one watched directory.

use super::{budget::Claim, contents::Contents, draft::Draft, records};
use crate::vfs::listing::{Dir, ListingView};
use core::sync::atomic::{AtomicU32, Ordering::Relaxed};
use kernel::prelude::*;

/// Having the file system check its search costs about as much as one search for this many names.
const NAMES_PER_SEARCH: usize = 256;
/// The values of [`Directory::searches`] that are no count.
const AGREES: u32 = u32::MAX;
const DIFFERS: u32 = AGREES - 1;

/// A watched directory.
pub(super) struct Directory {
    /// What its file system said when it was first watched, with the layout of its last listing.
    pub(super) view: ListingView,
    /// Its names, if it is complete.
    pub(super) contents: Option<Contents>,
    /// The start of a listing that may make it complete.
    pub(super) draft: Option<KBox<Draft>>,
    /// Whether the file system's search finds just the listed names; or, until that is known, how
    /// often it has been left to search for another.
    searches: AtomicU32,
    /// How many listings or changes must pass before it is recorded again.
    pub(super) backoff: u8,
    _memory: Claim,
}

impl Directory {
    /// A directory of which nothing is known yet. `memory` pays for its slot in the table.
    pub(super) fn new(view: ListingView, memory: Claim) -> Self {
        Self {
            view,
            contents: None,
            draft: None,
            searches: AtomicU32::new(if view.searches_apart { 0 } else { AGREES }),
            backoff: 0,
            _memory: memory,
        }
    }

    /// It is being made, so all that is ever in it will have been announced.
    pub(super) fn start_empty(&mut self) {
        self.contents = Some(Contents::empty());
        *self.searches.get_mut() = AGREES;
    }

    /// Whether its file system still stands by what was learnt.
    #[inline]
    pub(super) fn is_current(&self, view: ListingView) -> bool {
        self.view.epoch == view.epoch
    }

    /// The contents, if they are all the names in the directory.
    #[inline]
    pub(super) fn complete(&self, view: ListingView) -> Option<&Contents> {
        self.contents.as_ref().filter(|_| self.is_current(view))
    }

    /// The contents and the position after them, if their order is known too.
    #[inline]
    pub(super) fn ordered(&self, view: ListingView) -> Option<(&Contents, i64)> {
        let contents = self.complete(view)?;
        let end = contents.end()?;
        (self.view.layout == view.layout).then_some((contents, end))
    }

    /// Whether a name that the contents lack is known to be absent.
    #[inline]
    pub(super) fn knows_absence(&self) -> bool {
        self.searches.load(Relaxed) == AGREES
    }

    /// A name that `contents` lack is looked up. Once enough have been, has the file system check its
    /// search against them. Returns [`Self::knows_absence`]. May sleep.
    #[cold]
    pub(super) fn learn_absence(&self, dir: Dir<'_>, contents: &Contents) -> bool {
        let records = contents.records();
        let live = records
            .from(0)
            .filter(|(_, dirent)| records::is_live(dirent));
        let terms = live.map(|(_, dirent)| dir.search_term(dirent.name));
        let searches = match self.searches.load(Relaxed) {
            verdict @ DIFFERS.. => verdict,
            count if count as usize <= records.live() / NAMES_PER_SEARCH => count + 1,
            _ if dir.search_agrees(terms.fold(0, u64::wrapping_add)) => AGREES,
            _ => DIFFERS,
        };
        self.searches.store(searches, Relaxed);
        searches == AGREES
    }
}
