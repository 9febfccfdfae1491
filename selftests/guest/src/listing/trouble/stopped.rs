// SPDX-License-Identifier: GPL-2.0

//! A file system that shuts down, aborts, or reports an error.

use super::patient::{look, Patient, LENIENT_EXT4};
use crate::{
    listing::{
        reader::{list, names, Reader, LARGE},
        rig::unseen,
    },
    support::{require, WRONG_ANSWER},
};
use disks::{Format, Place, Shutdown, Writes};
use harness::{
    fs::{access, make_dirs, make_file, rename},
    mount, scratch,
    sys::errno,
    tests, Test,
};
use std::fs::{self, File};

pub const TESTS: &[Test] = tests![
    btrfs_abort_undoes_a_removal,
    btrfs_shutdown,
    xfs_shutdown_ends_listings,
    xfs_shutdown_ends_kept_negatives,
    xfs_shutdown_ends_symlinks = ends_symlinks(&answering(Format::Xfs)),
    xfs_shutdown_ends_symlinks_in_an_overlay,
    ext4_shutdown,
    ext4_journal_abort,
    ext4_failed_write_without_a_journal,
    ext4_error_lasts_until_the_next_mount,
];

const PLACE: Place = Place::SMALL;

/// A sound file system, with the caches answering for `PLACE`.
fn answering(format: Format) -> Patient {
    let patient = Patient::sound(format, PLACE);
    patient.assert_answering(PLACE.dir);
    patient
}

/// btrfs puts off removing the item that listings read, and the abort discards that work.
fn btrfs_abort_undoes_a_removal() {
    let patient = answering(Format::Btrfs);
    let is_listed = || names(&list(PLACE.dir)).contains(&PLACE.name(1).as_str());
    fs::remove_file(PLACE.path(1)).unwrap();
    assert!(!patient.module.warm("listing_hits", is_listed));

    patient.drive.fail(Writes::Superblock);
    let synced = File::create("synced").unwrap().sync_all();
    assert!(synced.is_err(), "the superblock was written");
    patient.drive.settle();
    assert_eq!(errno(File::create("more")), libc::EROFS);
    let (moved, is_back) = patient.module.measure(is_listed);
    assert_eq!(moved["listing_hits"], 0, "{WRONG_ANSWER}");
    // That is btrfs's own answer. Whether the name is back by now depends on its threads.
    println!("the name is {}", if is_back { "back" } else { "gone" });
    patient.assert_silent();
}

fn xfs_shutdown_ends_listings() {
    let patient = answering(Format::Xfs);
    let reader = Reader::open(PLACE.dir);
    patient.drive.shut_down(Shutdown::Log).unwrap();
    assert_eq!(errno(reader.try_read(LARGE)), libc::EIO, "{WRONG_ANSWER}");
    assert_eq!(look(unseen(PLACE.dir)), Err(libc::EIO), "{WRONG_ANSWER}");
    patient.assert_silent();
}

/// Linux has no dentry for these names, so it asks xfs.
fn xfs_shutdown_ends_kept_negatives() {
    let patient = answering(Format::Xfs);
    patient.module.warm("negative_kept_renamed", || {
        File::create("renamed").unwrap();
        rename("renamed", unseen("."), 0).unwrap();
    });
    let _open = patient.module.warm("negative_kept_unlinked", || {
        let open = File::create("unlinked").unwrap();
        fs::remove_file("unlinked").unwrap();
        open
    });
    patient.drive.shut_down(Shutdown::Log).unwrap();
    let answers = ["renamed", "unlinked"].map(look);
    assert_eq!(answers, [Err(libc::EIO); 2], "{WRONG_ANSWER}");
}

/// Each walk has xfs read the symlink, which it then refuses.
fn ends_symlinks(patient: &Patient) {
    let direct = format!("./{}", Place::OTHER.path(0));
    let linked = format!("./{}/{}", PLACE.path(5), Place::OTHER.name(0));
    let missing = format!("./{}/missing", PLACE.path(5));
    let ask = |path: &String| errno(access(path, 0, 0));
    for (path, error) in [(&direct, 0), (&linked, 0), (&missing, libc::ENOENT)] {
        // The first hit may be for a part of the path.
        for _ in 0..20 {
            assert_eq!(patient.module.warm("hits", || ask(path)), error);
        }
    }
    patient.drive.shut_down(Shutdown::Log).unwrap();
    for _ in 0..20 {
        let answers = [&direct, &linked, &missing].map(ask);
        assert_eq!(answers, [0, libc::EIO, libc::EIO], "{WRONG_ANSWER}");
    }
}

fn xfs_shutdown_ends_symlinks_in_an_overlay() {
    let patient = answering(Format::Xfs);
    let [upper, merged] = ["upper", "merged"].map(|name| format!("{}/{name}", scratch()));
    mount::overlay(".", &upper, &merged, "");
    std::env::set_current_dir(merged).unwrap();
    ends_symlinks(&patient);
}

/// Demands that a file system which `stop` makes fail is left to answer for itself.
fn stops(format: Format, stop: impl FnOnce(&Patient)) {
    let mut patient = answering(format);
    let (moved, ()) = patient.module.measure(|| {
        stop(&patient);
        patient.drive.settle();
        // A failed write may be noticed only now.
        let _ = look(unseen(PLACE.dir));
    });
    assert!(moved["invalidations_failure"] > 0, "{moved:?}");
    patient.assert_silent();

    patient.drive.heal();
    patient.mount_again();
    assert_eq!(look(PLACE.path(0)), patient.original(0));
    patient.assert_answering(PLACE.dir);
}

fn btrfs_shutdown() {
    stops(Format::Btrfs, |patient| {
        make_file("small/uncommitted");
        let stopped = patient.drive.shut_down(Shutdown::Nothing);
        require("ioctl to shut btrfs down", libc::ENOTTY, stopped);
        assert!(File::create("small/more").is_err());
    });
}

fn ext4_shutdown() {
    stops(LENIENT_EXT4, |patient| {
        make_file("small/uncommitted");
        patient.drive.shut_down(Shutdown::Nothing).unwrap();
        assert_eq!(errno(File::create("small/more")), libc::EIO);
    });
}

fn ext4_journal_abort() {
    stops(LENIENT_EXT4, |patient| {
        make_dirs("small/uncommitted");
        patient.drive.fail(Writes::All);
        assert_eq!(errno(patient.drive.sync()), libc::EIO);
    });
}

fn ext4_failed_write_without_a_journal() {
    stops(Format::ext4(true, false, false), |patient| {
        make_file("small/unwritten");
        patient.drive.fail(Writes::All);
        assert_eq!(errno(patient.drive.sync()), libc::EIO);
    });
}

fn ext4_error_lasts_until_the_next_mount() {
    stops(LENIENT_EXT4, |patient| {
        patient.drive.report_error().unwrap();
        patient.assert_silent();
        // ext4 goes on, and neither a new directory nor a remount brings the caches back.
        let (moved, ()) = patient.module.measure(|| make_file("small/new/file"));
        assert_eq!(moved["listing_absent"], 0, "{moved:?}");
        for flags in [libc::MS_RDONLY, 0] {
            patient.drive.remount(flags).unwrap();
            patient.assert_silent();
        }
    });
}
