// SPDX-License-Identifier: GPL-2.0

//! A file system that is remounted, or repaired while it is mounted.

use super::patient::{look, Patient, LENIENT_EXT4};
use crate::{
    listing::reader::{list, names},
    support::WRONG_ANSWER,
};
use disks::{Drive, Format, Place};
use harness::{skip, tests, Test};
use std::{fs, io, path::Path};

pub const TESTS: &[Test] = tests![
    fsck_removes_a_name = repairs_a_root(false),
    fsck_removes_a_name_listed_while_read_only = repairs_a_root(true),
    remount_on_ext4 = remounts(Format::ext4(true, true, true)),
    remount_on_xfs = remounts(Format::Xfs),
    remount_on_btrfs = remounts(Format::Btrfs),
    xfs_rebuilds_a_directory,
    xfs_repairs_its_counters,
];

/// A name leads to a free inode, and e2fsck removes it. A new file then gets that inode.
fn repairs_a_root(is_listed_late: bool) {
    let place = Place::SMALL;
    let patient = Patient::damaged(LENIENT_EXT4, "free_inode", place, 0);
    let entry = || {
        list(place.dir)
            .into_iter()
            .find(|e| e.name == place.name(0))
    };
    let free = entry().expect("the damaged entry").ino;
    patient.assert_answering(place.dir);

    patient.drive.remount(libc::MS_RDONLY).unwrap();
    if is_listed_late {
        patient.assert_answering(place.dir);
    }
    assert_eq!(patient.drive.repair().unwrap(), 1, "e2fsck's status");
    patient.drive.remount(0).unwrap();

    assert_eq!(entry(), None, "{WRONG_ANSWER}");
    let make = |path: &String| fs::write(path, "precious").is_ok() && look(path) == Ok(free);
    let precious = (0..4).map(|number| format!("other/{number}")).find(make);
    let precious = precious.expect("the inode is used again");
    fs::write(place.path(0), "overwritten").unwrap();
    assert_eq!(fs::read(precious).unwrap(), b"precious", "{WRONG_ANSWER}");
    patient.assert_answering(place.dir);
}

/// Each remount forgets what was known, and learning goes on after it.
fn remounts(format: Format) {
    let place = Place::SMALL;
    let patient = Patient::sound(format, place);
    let all = list(place.dir);
    for flags in [libc::MS_RDONLY, 0, 0] {
        patient.assert_answering(place.dir);
        patient.drive.remount(flags).unwrap();
        let (moved, entries) = patient.module.measure(|| list(place.dir));
        assert_eq!(entries, all, "{WRONG_ANSWER}");
        assert_eq!(moved["listing_fills"], 1, "not read again: {moved:?}");
    }
    patient.assert_answering(place.dir);
    assert_eq!(patient.fsck(), None);
}

#[track_caller]
fn repair_online(repair: fn(&Path) -> io::Result<()>, path: &str) {
    let repaired = repair(path.as_ref());
    if let Some(libc::ENOTTY | libc::EOPNOTSUPP) =
        repaired.as_ref().err().and_then(|e| e.raw_os_error())
    {
        skip("needs a kernel with CONFIG_XFS_ONLINE_REPAIR");
    }
    repaired.expect("repair");
}

/// This repair gives up its write access half-way, in order to freeze. Caching must still resume.
fn xfs_repairs_its_counters() {
    let place = Place::SMALL;
    let patient = Patient::sound(Format::Xfs, place);
    let all = list(place.dir);
    for _ in 0..2 {
        patient.assert_answering(place.dir);
        repair_online(Drive::recount, place.dir);
        let (moved, entries) = patient.module.measure(|| list(place.dir));
        assert_eq!(entries, all, "{WRONG_ANSWER}");
        assert_eq!(moved["listing_fills"], 1, "not learnt again: {moved:?}");
    }
    patient.assert_answering(place.dir);
    assert_eq!(patient.fsck(), None);
}

/// The new directory has no gaps, so its names are at other positions.
fn xfs_rebuilds_a_directory() {
    let place = Place::LARGE;
    let mut patient = Patient::sound(Format::Xfs, place);
    (0..4).for_each(|number| fs::remove_file(place.path(number)).unwrap());
    let before = list(place.dir);
    patient.assert_answering(place.dir);

    repair_online(Drive::rebuild, place.dir);
    let after = list(place.dir);
    assert_ne!(after, before, "{WRONG_ANSWER}");
    assert_eq!(names(&after), names(&before), "{WRONG_ANSWER}");
    patient.assert_answering(place.dir);
    assert_eq!(patient.stock(|| list(place.dir)), after, "{WRONG_ANSWER}");
    assert_eq!(patient.fsck(), None);
}
