// SPDX-License-Identifier: GPL-2.0

//! Following a path through a [`Tree`], as the kernel would.

use crate::tree::{Ground, Id, Kind, Tree, LONGEST_NAME, ROOT};
use rustix::io::Errno;

/// The kernel's limit on the symlinks in one walk.
const MOST_LINKS: u32 = 40;

/// A tree, which may grow as it is asked for names.
pub trait Names {
    fn tree(&self) -> &Tree;

    /// What `name` is in `directory`. The walk `goes_on` through it, or ends there.
    fn find(&mut self, directory: Id, name: &[u8], goes_on: bool) -> Option<Id>;
}

impl Names for &Tree {
    fn tree(&self) -> &Tree {
        self
    }

    fn find(&mut self, directory: Id, name: &[u8], _: bool) -> Option<Id> {
        self.child(directory, name)
    }
}

/// How a walk ended.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ending {
    /// Where, or with which errno.
    pub result: Result<Id, i32>,
    /// Whether it was ever on a file system that is not cached.
    pub uncached: bool,
}

struct Walk<N> {
    names: N,
    links: u32,
    uncached: bool,
}

impl<N: Names> Walk<N> {
    fn along(&mut self, mut at: Id, path: &[u8], follow: bool, more: bool) -> Result<Id, Errno> {
        if path.starts_with(b"/") {
            at = ROOT;
        }
        self.uncached |= self.names.tree().ground(at) == Ground::Uncached;
        // A slash at the end leaves an empty name, so the walk goes on through the last real one.
        let mut rest = path.split(|&byte| byte == b'/').peekable();
        while let Some(name) = rest.next() {
            let (directory, goes_on) = (at, more || rest.peek().is_some());
            at = match name {
                b"" | b"." => continue,
                b".." => self.names.tree().parent_and_name(at).0,
                _ if name.len() > LONGEST_NAME => return Err(Errno::NAMETOOLONG),
                _ => self.names.find(at, name, goes_on).ok_or(Errno::NOENT)?,
            };
            match self.names.tree().kind(at) {
                Kind::Link(target) if follow || goes_on => {
                    self.links = self.links.checked_sub(1).ok_or(Errno::LOOP)?;
                    at = self.along(directory, &target.clone(), true, goes_on)?;
                }
                Kind::File if goes_on => return Err(Errno::NOTDIR),
                Kind::Mount(Ground::Uncached) => self.uncached = true,
                _ => (),
            }
        }
        Ok(at)
    }
}

/// Walks `path` from the directory `start`, and through a symlink at its end if `follow`.
pub fn walk(names: impl Names, start: Id, path: &[u8], follow: bool) -> Ending {
    let mut walk = Walk {
        names,
        links: MOST_LINKS,
        uncached: false,
    };
    let result = walk.along(start, path, follow, false);
    Ending {
        result: result.map_err(Errno::raw_os_error),
        uncached: walk.uncached,
    }
}
