// SPDX-License-Identifier: GPL-2.0

//! A sound file system, with directories of each size that is stored in another way.

use crate::{
    damage::{self, Damage, Target},
    Drive, Format, Image,
};
use harness::fs::{make_dirs, make_link};
use std::{collections::BTreeMap, fs, os::unix::fs::MetadataExt};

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
    fn populate(self) {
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

#[derive(Clone)]
pub struct Specimen {
    pub format: Format,
    pub image: Image,
    /// The number of each inode, by path.
    pub inodes: BTreeMap<String, u64>,
}

impl Specimen {
    /// Makes a file system in `drive`, with `places` in it.
    pub fn new(drive: &mut Drive, format: Format, places: &[Place]) -> Self {
        drive.mkfs(format);
        drive.mount().expect("mount a new file system");
        let mut paths = vec![".".to_owned()];
        for place in places {
            place.populate();
            paths.push(place.dir.into());
            paths.extend((0..place.count).map(|number| place.path(number)));
        }
        let numbered = |path: String| {
            let number = fs::symlink_metadata(&path).expect("stat a new file").ino();
            (path, number)
        };
        let inodes = paths.into_iter().map(numbered).collect();
        drive.unmount();
        Self {
            format,
            image: drive.image(),
            inodes,
        }
    }

    /// Does the damage called `name` to the entry `number` of `place`, or to what leads to it.
    pub fn damage(&mut self, name: &str, place: Place, number: usize) -> Result<(), String> {
        let Damage { apply, .. } = damage::find(self.format.kind(), name, place, number)?;
        let target = Target {
            directory: self.inodes[place.dir],
            name: place.name(number),
            subdirectory: self.inodes[&place.path(4)],
        };
        apply(&mut self.image, &target)
            .ok_or_else(|| format!("earlier damage hides what {name} would work on"))
    }
}
