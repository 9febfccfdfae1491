// SPDX-License-Identifier: GPL-2.0

//! What User-Mode Linux is given: the shape of a tree, and lookups in it. Paths are bytes.

use serde::{Deserialize, Serialize};
use std::{
    ffi::OsStr,
    ops::Range,
    os::unix::ffi::OsStrExt,
    path::{Path, PathBuf},
};
use trace::tree::{Ground, Kind};

pub fn bytes(path: impl AsRef<Path>) -> Vec<u8> {
    path.as_ref().as_os_str().as_bytes().into()
}

pub fn path(bytes: &[u8]) -> PathBuf {
    OsStr::from_bytes(bytes).into()
}

#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct Node {
    /// From the root, without a leading slash, and through no link.
    pub path: Vec<u8>,
    pub kind: Kind,
}

/// In the order of replay.c.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
pub enum Call {
    Stat,
    Access,
    Readlink,
    /// And close.
    Open,
    /// To another name in its directory, and back.
    Rename,
}

#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct Lookup {
    pub call: Call,
    /// An index in [`Replay::starts`].
    pub start: u32,
    pub path: Vec<u8>,
    /// Those of `open`. The other calls heed `O_NOFOLLOW`.
    pub flags: i32,
    /// The errno, or 0. Any other outcome fails the replay.
    pub error: i32,
}

/// A part of [`Replay::order`].
pub type Stretch = Range<u64>;

#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct Replay {
    /// That of the root.
    pub ground: Ground,
    /// Parents come before their children.
    pub tree: Vec<Node>,
    /// The directories that relative paths start from, as absolute paths.
    pub starts: Vec<Vec<u8>>,
    pub lookups: Vec<Lookup>,
    /// Indices in `lookups`. Empty if they are in a file: see [`super::measure_streamed`].
    pub order: Vec<u32>,
    /// What each turn begins with, untimed.
    pub warming: Stretch,
    /// What it then times, each on its own.
    pub passes: Vec<Stretch>,
    /// What a second CPU repeats all the while.
    pub beside: Option<Stretch>,
}

impl Replay {
    /// One pass through `lookups`, in order, with no warming.
    pub fn new(
        ground: Ground,
        tree: Vec<Node>,
        starts: Vec<Vec<u8>>,
        lookups: Vec<Lookup>,
    ) -> Self {
        let pass = 0..lookups.len() as u64;
        Self {
            ground,
            tree,
            starts,
            lookups,
            order: (0..pass.end as u32).collect(),
            warming: Stretch::default(),
            passes: vec![pass],
            beside: None,
        }
    }

    /// The same, with its passes made `times` times.
    pub fn repeated(self, times: usize) -> Self {
        Self {
            passes: vec![self.passes; times].concat(),
            ..self
        }
    }

    /// The same lookups in the order that `draw` gives: `warming` of them, and then one pass.
    pub fn drawn(self, warming: u64, count: u64, mut draw: impl FnMut() -> usize) -> Self {
        let pass = warming..warming + count;
        Self {
            order: (0..pass.end).map(|_| draw() as u32).collect(),
            warming: 0..warming,
            passes: vec![pass],
            ..self
        }
    }
}
