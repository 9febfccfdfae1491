// SPDX-License-Identifier: GPL-2.0

//! A sound file system, and what is known of it.

use crate::{
    damage::{self, Damage, Target},
    Drive, Format, Image, Place,
};
use std::{collections::BTreeMap, fs, os::unix::fs::MetadataExt};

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

    /// Puts a copy on `drive`, which must not be mounted.
    pub fn put_on(&self, drive: &mut Drive) {
        drive.load(self.format, self.image.clone());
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
