// SPDX-License-Identifier: GPL-2.0

//! Directories of each size that is stored in another way.

use harness::fs::{make_dirs, make_link};
use std::fs;

/// A directory in the root. Its names are numbered, and all of one length.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Place {
    pub dir: &'static str,
    pub count: usize,
    digits: usize,
}

impl Place {
    /// In the inode. On ext4, the last three names are in an attribute there.
    pub const TINY: Self = Self::new("tiny", 7, 2);
    /// One block.
    pub const SMALL: Self = Self::new("small", 18, 23);
    /// An ext4 index of one level, or one xfs leaf.
    pub const LARGE: Self = Self::new("large", 60, 99);
    /// An ext4 index of two levels, or xfs leaves under a node.
    pub const HUGE: Self = Self::new("huge", 520, 247);
    /// Never damaged. Every symlink leads here.
    pub const OTHER: Self = Self::new("other", 4, 5);
    pub const ALL: [Self; 5] = [
        Self::TINY,
        Self::SMALL,
        Self::LARGE,
        Self::HUGE,
        Self::OTHER,
    ];

    const fn new(dir: &'static str, count: usize, digits: usize) -> Self {
        Self { dir, count, digits }
    }

    /// Only the names below `count` exist.
    pub fn name(self, number: usize) -> String {
        format!("n{number:0digits$}", digits = self.digits)
    }

    pub fn path(self, number: usize) -> String {
        format!("{}/{}", self.dir, self.name(number))
    }

    /// What the damage `altered_name` makes of a path.
    pub fn altered_path(self, number: usize) -> String {
        format!("{}/m{}", self.dir, &self.name(number)[1..])
    }

    /// Of each six names, the fifth is a directory and the sixth a symlink. No file is empty.
    pub(crate) fn populate(self) {
        /// The rest are links to the first, which are quick to make.
        const INODES: usize = 60;
        make_dirs(self.dir);
        for number in 0..self.count {
            let path = self.path(number);
            match number % 6 {
                _ if number >= INODES => fs::hard_link(self.path(0), path).expect("make a link"),
                4 => make_dirs(path),
                5 => make_link("../other", path),
                _ => {
                    (fs::File::create(path).and_then(|file| file.set_len(1))).expect("make a file")
                }
            }
        }
    }
}
