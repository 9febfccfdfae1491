// SPDX-License-Identifier: GPL-2.0

//! A mounted image that trouble can befall, and checks on whether the caches answer for it.

use crate::listing::{
    reader::{list, Reader},
    rig::unseen,
};
use disks::{Drive, Format, Place, Specimen};
use harness::{fs::access, scratch, sys::errno, Module};
use std::{fs, os::unix::fs::MetadataExt};

/// It goes on after an error, and no checksum finds one first.
pub const LENIENT_EXT4: Format = Format::ext4(false, true, false);

pub struct Patient {
    pub module: Module,
    pub drive: Drive,
    specimen: Specimen,
    /// Keep the directories' dentries, and so what is known of them.
    pins: Vec<Reader>,
    place: Place,
}

/// The number of the inode at `path`, or the errno.
pub fn look(path: impl AsRef<str>) -> Result<u64, i32> {
    match fs::symlink_metadata(path.as_ref()) {
        Ok(status) => Ok(status.ino()),
        error => Err(errno(error)),
    }
}

impl Patient {
    /// Mounts a sound file system with `place` in it, and enters its root.
    pub fn sound(format: Format, place: Place) -> Self {
        Self::new(format, place, |_| ())
    }

    /// The same, with `damage` done to the entry `number`. The caches answer for the other directory.
    pub fn damaged(format: Format, damage: &str, place: Place, number: usize) -> Self {
        Self::new(format, place, |specimen| {
            specimen.damage(damage, place, number).unwrap()
        })
    }

    fn new(format: Format, place: Place, prepare: impl FnOnce(&mut Specimen)) -> Self {
        let mut drive = Drive::new(scratch());
        let mut specimen = Specimen::new(&mut drive, format, &[Place::OTHER, place]);
        prepare(&mut specimen);
        let mut patient = Self {
            module: Module::load("eager=1"),
            drive,
            specimen,
            pins: Vec::new(),
            place,
        };
        patient.start_again();
        patient.assert_answering("other");
        patient
    }

    pub fn mount_again(&mut self) {
        self.pins.clear();
        self.drive.unmount();
        self.drive.mount().expect("mount");
        self.pins = ["other", self.place.dir].map(Reader::open).into();
    }

    /// Puts the file system back as it was at first.
    pub fn start_again(&mut self) {
        self.pins.clear();
        self.drive.unmount();
        self.specimen.put_on(&mut self.drive);
        self.mount_again();
    }

    /// What [`look`] gives for the entry `number` of a sound file system.
    pub fn original(&self, number: usize) -> Result<u64, i32> {
        Ok(self.specimen.inodes[&self.place.path(number)])
    }

    /// Demands that listings of `dir`, absent names in it and a path through it come from memory.
    #[track_caller]
    pub fn assert_answering(&self, dir: &str) {
        self.module.warm("listing_hits", || list(dir));
        let absent = || assert_eq!(look(unseen(dir)), Err(libc::ENOENT));
        self.module.warm("listing_absent", absent);
        self.module.warm("hits", walk).expect("a sound path");
    }

    /// Demands that no cache answers or learns anything, even of the sound directory.
    #[track_caller]
    pub fn assert_silent(&self) {
        let (moved, ()) = self.module.measure(|| {
            for _ in 0..20 {
                self.pins[0].seek(0);
                let _ = self.pins[0].try_read(4096);
                let _ = look(unseen("other"));
                let _ = walk();
            }
        });
        for name in [
            "hits",
            "fills",
            "listing_hits",
            "listing_fills",
            "listing_absent",
        ] {
            assert_eq!(moved[name], 0, "{name} moved: {moved:?}");
        }
    }

    /// Runs `work` after a new mount, with the module disabled.
    pub fn stock<T>(&mut self, work: impl FnOnce() -> T) -> T {
        self.module.set("enabled", 0);
        self.mount_again();
        let result = work();
        self.module.set("enabled", 1);
        result
    }

    /// Unmounts the file system, and returns what fsck says if it is not sound.
    pub fn fsck(mut self) -> Option<String> {
        self.pins.clear();
        let report = self.drive.fsck();
        (report.status != 0).then_some(report.text)
    }
}

fn walk() -> std::io::Result<()> {
    access(format!("other/../{}", Place::OTHER.path(0)), 0, 0)
}
