// SPDX-License-Identifier: GPL-2.0

//! Copying the shape of this machine's tree, as far as some walks pass through it.

use crate::{
    tree::{Ground, Id, Kind, Tree},
    walk::{walk, Ending, Names},
};
use std::{
    collections::HashMap,
    ffi::OsString,
    fs,
    os::unix::ffi::{OsStrExt, OsStringExt},
    path::{Path, PathBuf},
};

/// It looks different to each process, and its links lead anywhere, so it is not looked at.
const PROC: &str = "/proc";

pub struct Shape {
    pub tree: Tree,
    mounts: HashMap<PathBuf, Ground>,
}

impl Shape {
    /// `mounts` has the ground of each mountpoint. Without `/`, that is a disk.
    pub fn new(mounts: HashMap<PathBuf, Ground>) -> Self {
        let root = mounts.get(Path::new("/")).copied();
        let tree = Tree::new(root.unwrap_or(Ground::Disk));
        Self { tree, mounts }
    }

    /// Adds what a walk passes through. If it is known to have `succeeded`, the names that are no
    /// longer there are added too, as directories and a file.
    pub fn add(&mut self, start: Id, path: &[u8], follow: bool, succeeded: bool) -> Ending {
        let shape = self;
        walk(Explorer { shape, succeeded }, start, path, follow)
    }

    pub fn path(&self, id: Id) -> PathBuf {
        OsString::from_vec(self.tree.path(id)).into()
    }

    /// Whether `id` may stand for something that is elsewhere in the tree too.
    pub fn is_in_proc(&self, id: Id) -> bool {
        self.path(id).starts_with(PROC)
    }

    fn look_at(&self, place: &Path) -> Option<Kind> {
        if place.parent()?.starts_with(PROC) {
            return None;
        }
        let kind = fs::symlink_metadata(place).ok()?.file_type();
        Some(if kind.is_dir() {
            let ground = self.mounts.get(place);
            ground.map_or(Kind::Directory, |&ground| Kind::Mount(ground))
        } else if kind.is_symlink() {
            Kind::Link(fs::read_link(place).ok()?.as_os_str().as_bytes().into())
        } else {
            Kind::File
        })
    }
}

struct Explorer<'a> {
    shape: &'a mut Shape,
    succeeded: bool,
}

impl Names for Explorer<'_> {
    fn tree(&self) -> &Tree {
        &self.shape.tree
    }

    fn find(&mut self, directory: Id, name: &[u8], goes_on: bool) -> Option<Id> {
        let id = self.shape.tree.child(directory, name).or_else(|| {
            let mut place = self.shape.path(directory);
            place.push(std::ffi::OsStr::from_bytes(name));
            let kind = self.shape.look_at(&place);
            let kind = kind.or(self.succeeded.then_some(Kind::File))?;
            self.shape.tree.add(directory, name, kind).ok()
        })?;
        if self.succeeded && goes_on {
            self.shape.tree.make_directory(id);
        }
        Some(id)
    }
}

#[test]
fn names_that_have_gone_are_inferred_from_successes() {
    use crate::tree::ROOT;
    use rustix::io::Errno;
    let mut shape = Shape::new([(PROC.into(), Ground::Uncached)].into());
    let mut add = |path: &str, succeeded| shape.add(ROOT, path.as_bytes(), true, succeeded);
    let [absent, no_directory] = [Errno::NOENT, Errno::NOTDIR].map(|e| Err(e.raw_os_error()));
    assert_eq!(add("/no such/a", false).result, absent);
    assert_eq!(add("/no such", true).result, Ok(1));
    assert_eq!(add("/no such/a", false).result, no_directory);
    assert_eq!(add("/no such/a", true).result, Ok(2));
    assert!(!add("/no such/b", false).uncached);
    assert!(add("/proc/self/cwd", true).uncached);
    let kinds = shape.tree.ids().map(|id| shape.tree.kind(id).clone());
    let (directory, proc) = (|| Kind::Directory, Kind::Mount(Ground::Uncached));
    let wanted = [directory(), Kind::File, proc, directory(), Kind::File];
    assert_eq!(Vec::from_iter(kinds)[1..], wanted);
    assert!(shape.is_in_proc(5) && !shape.is_in_proc(2));
}
