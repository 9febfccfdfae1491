// SPDX-License-Identifier: GPL-2.0

//! The distinct lookups of a trace.

use crate::{
    tree::{Id, Tree},
    Refusal, LONGEST_PATH,
};
use indexmap::IndexMap;
use std::borrow::Cow;

pub const MOST_DISTINCT: usize = 4_000_000;
const MOST_BYTES: usize = 128 << 20;

/// What a path was walked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Call {
    /// The thing itself, as by `stat`, `access`, `readlink` and `chdir`.
    Look,
    Open,
    /// Its directory, as by `mkdir`, `unlink` and `rename`.
    Change,
}

impl Call {
    /// Each at the index that is its number.
    pub const ALL: [Self; 3] = [Self::Look, Self::Open, Self::Change];
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Lookup {
    pub call: Call,
    /// The directory that a relative path starts from.
    pub start: Id,
    pub path: Box<[u8]>,
    /// Whether a symlink at the end is followed.
    pub follow: bool,
    /// Whether the end must be a directory.
    pub directory: bool,
    /// The errno, or 0.
    pub error: u16,
}

impl Lookup {
    /// What was walked: the path, but for a change with `.` in the place of its last name.
    pub fn route(&self) -> Cow<'_, [u8]> {
        let last = self.path.iter().rposition(|&byte| byte != b'/');
        let Some(last) = last.filter(|_| self.call == Call::Change) else {
            return Cow::Borrowed(&self.path);
        };
        let slash = self.path[..last].iter().rposition(|&byte| byte == b'/');
        let leading = &self.path[..slash.map_or(0, |slash| slash + 1)];
        [leading, b"."].concat().into()
    }
}

/// Each lookup has a number, which is its place here, and a count of its uses.
#[derive(Debug, Default, PartialEq)]
pub struct Lookups {
    uses: IndexMap<Lookup, u64>,
    bytes: usize,
}

impl Lookups {
    pub fn number(&self, lookup: &Lookup) -> Option<u32> {
        Some(self.uses.get_index_of(lookup)? as u32)
    }

    /// Numbers a new lookup in `tree`.
    pub fn add(&mut self, lookup: Lookup, tree: &Tree) -> Result<u32, Refusal> {
        let length = lookup.path.len();
        if !tree.is_directory(lookup.start) {
            Err("a lookup does not start from a directory")
        } else if !(1..=LONGEST_PATH).contains(&length) || lookup.path.contains(&0) {
            Err("a lookup's path is empty, is too long, or holds a NUL")
        } else if self.uses.contains_key(&lookup) {
            Err("a lookup is listed twice")
        } else if self.uses.len() >= MOST_DISTINCT {
            Err("it has over 4,000,000 distinct lookups")
        } else if self.bytes + length > MOST_BYTES {
            Err("its lookups' paths take over 128 MiB")
        } else {
            self.bytes += length;
            Ok(self.uses.insert_full(lookup, 0).0 as u32)
        }
    }

    /// Counts one use. There must be such a lookup.
    pub(crate) fn count(&mut self, number: usize) {
        self.uses[number] += 1;
    }

    /// Each lookup and its uses, by number.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&Lookup, u64)> {
        self.uses.iter().map(|(lookup, &uses)| (lookup, uses))
    }

    /// All the uses.
    pub fn total(&self) -> u64 {
        self.uses.values().sum()
    }
}

#[test]
fn a_change_walks_to_the_directory() {
    for (path, route) in [("a/b/c", "a/b/."), ("a", "."), ("/a//", "/."), ("//", "//")] {
        let change = Lookup {
            call: Call::Change,
            start: 0,
            path: path.as_bytes().into(),
            follow: false,
            directory: false,
            error: 0,
        };
        assert_eq!(change.route(), route.as_bytes());
    }
}
