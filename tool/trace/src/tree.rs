// SPDX-License-Identifier: GPL-2.0

//! The shape of a tree: names, and what kind of thing each is.

use crate::{Refusal, LONGEST_PATH};
use indexmap::{Equivalent, IndexMap};
use serde::{Deserialize, Serialize};

/// A node's number. A parent's is lower than its children's.
pub type Id = u32;
pub const ROOT: Id = 0;

pub const LONGEST_NAME: usize = 255;
/// These are what the guest that replays a trace has room for.
pub const MOST_NODES: usize = 1_000_000;
const MOST_BLOCKS: usize = 200_000;
const MOST_MOUNTS: usize = 1000;
const MOST_BYTES: usize = 128 << 20;

/// A class of file system.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
pub enum Ground {
    /// Cached, and the stock kernel keeps negative dentries on it.
    Disk,
    /// Cached, and it keeps none: tmpfs.
    Memory,
    Uncached,
}

#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub enum Kind {
    Directory,
    /// Or a device, a FIFO or a socket.
    File,
    Link(Box<[u8]>),
    /// The top directory of a mount.
    Mount(Ground),
}

impl Kind {
    pub fn is_directory(&self) -> bool {
        matches!(self, Self::Directory | Self::Mount(_))
    }
}

#[derive(Debug, PartialEq)]
struct Node {
    kind: Kind,
    /// Of its absolute path; 0 for the root.
    length: usize,
}

/// Hashes as a key of [`Tree::nodes`] does.
#[derive(Hash)]
struct Name<'a>(Id, &'a [u8]);

impl Equivalent<(Id, Box<[u8]>)> for Name<'_> {
    fn equivalent(&self, key: &(Id, Box<[u8]>)) -> bool {
        (self.0, self.1) == (key.0, &key.1)
    }
}

/// # Invariants
///
/// Each node but the root has a directory for its parent, and a name that is one component, other
/// than `.` and `..`, and unique there. So a node's path stays below the root and meets no symlink.
#[derive(Debug, PartialEq)]
pub struct Tree {
    nodes: IndexMap<(Id, Box<[u8]>), Node>,
    /// Nodes other than files, which may each take a block.
    blocks: usize,
    mounts: usize,
    /// In all the absolute paths and targets.
    bytes: usize,
}

impl Tree {
    /// Only a root, which is a mount of `ground`.
    pub fn new(ground: Ground) -> Self {
        let kind = Kind::Mount(ground);
        Self {
            nodes: [((ROOT, Box::default()), Node { kind, length: 0 })].into(),
            blocks: 0,
            mounts: 0,
            bytes: 0,
        }
    }

    pub fn add(&mut self, parent: Id, name: &[u8], kind: Kind) -> Result<Id, Refusal> {
        if !self.is_directory(parent) {
            return Err("a name's parent is not a directory that comes before it");
        }
        let is_odd = name.contains(&b'/') || name.contains(&0) || name.len() > LONGEST_NAME;
        if is_odd || matches!(name, b"" | b"." | b"..") {
            return Err("a name is not one that a directory can hold");
        }
        if self.child(parent, name).is_some() {
            return Err("a directory has one name twice");
        }
        let length = self.nodes[parent as usize].length + 1 + name.len();
        if length > LONGEST_PATH {
            return Err("a name lies more than 4,095 bytes below the root");
        }
        let mut bytes = self.bytes + length;
        if let Kind::Link(target) = &kind {
            if !(1..=LONGEST_PATH).contains(&target.len()) || target.contains(&0) {
                return Err("a symlink's target is not a path");
            }
            bytes += target.len();
        }
        let blocks = self.blocks + usize::from(kind != Kind::File);
        let mounts = self.mounts + usize::from(matches!(kind, Kind::Mount(_)));
        if self.nodes.len() >= MOST_NODES {
            return Err("it has over 1,000,000 names");
        } else if blocks > MOST_BLOCKS {
            return Err("it has over 200,000 directories and symlinks");
        } else if mounts > MOST_MOUNTS {
            return Err("it has over 1,000 mounts");
        } else if bytes > MOST_BYTES {
            return Err("its tree's paths take over 128 MiB");
        }
        (self.blocks, self.mounts, self.bytes) = (blocks, mounts, bytes);
        let node = Node { kind, length };
        Ok(self.nodes.insert_full((parent, name.into()), node).0 as Id)
    }

    /// Turns a file into a directory, if there is room. Anything else stays as it is.
    pub fn make_directory(&mut self, id: Id) {
        let kind = &mut self.nodes[id as usize].kind;
        if *kind == Kind::File && self.blocks < MOST_BLOCKS {
            *kind = Kind::Directory;
            self.blocks += 1;
        }
    }

    /// Every node, the root first.
    pub fn ids(&self) -> std::ops::Range<Id> {
        0..self.nodes.len() as Id
    }

    pub fn child(&self, parent: Id, name: &[u8]) -> Option<Id> {
        Some(self.nodes.get_index_of(&Name(parent, name))? as Id)
    }

    /// False too if there is no such node.
    pub fn is_directory(&self, id: Id) -> bool {
        let node = self.nodes.get_index(id as usize);
        node.is_some_and(|(_, node)| node.kind.is_directory())
    }

    pub fn kind(&self, id: Id) -> &Kind {
        &self.nodes[id as usize].kind
    }

    /// The root is its own parent, and has an empty name.
    pub fn parent_and_name(&self, id: Id) -> (Id, &[u8]) {
        let ((parent, name), _) = self.nodes.get_index(id as usize).expect("a node");
        (*parent, name)
    }

    /// The file system that `id` is on.
    pub fn ground(&self, mut id: Id) -> Ground {
        loop {
            match self.kind(id) {
                Kind::Mount(ground) => return *ground,
                _ => id = self.parent_and_name(id).0,
            }
        }
    }

    /// The absolute path.
    pub fn path(&self, mut id: Id) -> Vec<u8> {
        let mut path = vec![b'/'; self.nodes[id as usize].length.max(1)];
        while id != ROOT {
            let (end, (parent, name)) = (self.nodes[id as usize].length, self.parent_and_name(id));
            path[end - name.len()..end].copy_from_slice(name);
            id = parent;
        }
        path
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_name_leads_out() {
        let mut tree = Tree::new(Ground::Disk);
        let link = Kind::Link(b"/etc"[..].into());
        let link = tree.add(ROOT, b"link", link).unwrap();
        let file = tree.add(ROOT, b"file", Kind::File).unwrap();
        let long = "n".repeat(256);
        for name in ["", ".", "..", "../x", "/x", "link/x", "a\0", &long] {
            let refusal = tree.add(ROOT, name.as_bytes(), Kind::File).unwrap_err();
            assert!(refusal.contains("can hold"), "{name}");
        }
        for parent in [link, file, 3] {
            let refusal = tree.add(parent, b"x", Kind::File).unwrap_err();
            assert!(refusal.contains("parent"));
        }
        let refusal = tree.add(ROOT, b"link", Kind::Directory).unwrap_err();
        assert!(refusal.contains("twice"));
        tree.make_directory(link);
        assert_eq!((tree.is_directory(link), tree.ids()), (false, 0..3));
    }

    #[test]
    fn paths_end_where_the_kernels_do() {
        let (mut tree, mut last) = (Tree::new(Ground::Disk), ROOT);
        while let Ok(deeper) = tree.add(last, b"ab", Kind::Directory) {
            last = deeper;
        }
        assert_eq!(tree.path(last), b"/ab".repeat(1365));
        assert_eq!(tree.path(ROOT), b"/");
    }
}
