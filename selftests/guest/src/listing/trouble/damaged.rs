// SPDX-License-Identifier: GPL-2.0

//! Damage that makes a file system's listing and its lookups disagree.

use super::patient::{look, Patient, LENIENT_EXT4};
use crate::{
    listing::{
        reader::{list, names, Reader, LARGE},
        rig::unseen,
    },
    support::WRONG_ANSWER,
};
use disks::{Format, Place};
use harness::{dice::Dice, fs::rename, sys::errno, tests, Test};
use std::fs::{self, File};

pub const TESTS: &[Test] = tests![
    ext4_empty_index,
    ext4_unsorted_index,
    ext4_bad_limit,
    ext4_unreferenced_leaf,
    ext4_name_in_the_wrong_leaf,
    ext4_covered_inline_entry,
    ext4_unreadable_leaf,
    ext4_rename_leaves_the_old_name,
    ext4_duplicate_is_renamed,
    ext4_duplicate_is_unlinked,
    xfs_bad_leaf,
    xfs_bad_node,
    xfs_one_bad_leaf_of_two,
    xfs_empty_leaf,
    xfs_node_cycle,
    xfs_free_inode_is_no_absence,
    btrfs_bad_item_leaf,
    btrfs_duplicate_is_unlinked,
    btrfs_lookup_moves_a_directory,
];

/// The names that `place` lists, at the second time of asking.
fn listed(place: Place) -> Vec<String> {
    list(place.dir);
    let entries = list(place.dir);
    names(&entries).into_iter().map(String::from).collect()
}

/// The numbers of the names of `place` that are found.
fn found(place: Place) -> Vec<usize> {
    let is_found = |&number: &usize| look(place.path(number)).is_ok();
    (0..place.count).filter(is_found).collect()
}

/// Demands that a listing, and lookups after it, give what they give without the caches.
fn as_stock(patient: &mut Patient, place: Place) -> (Vec<String>, Vec<usize>) {
    let ask = || (listed(place), found(place));
    let (moved, answers) = patient.module.measure(ask);
    assert_eq!(answers, patient.stock(ask), "{WRONG_ANSWER}");
    let answered = moved["listing_hits"] + moved["listing_absent"];
    assert_eq!(answered, 0, "the damage was learnt: {moved:?}");
    answers
}

/// The listing ends early with no error, and a linear search still finds the rest.
fn ext4_empty_index() {
    let place = Place::HUGE;
    let patient = Patient::damaged(LENIENT_EXT4, "empty_index", place, 0);
    let (listed, found) = (listed(place), found(place));
    // Only the names of the emptied leaf are gone, and a leaf holds three.
    assert!(found.len() >= place.count - 3, "{WRONG_ANSWER}");
    assert!(listed.len() < found.len(), "the listing is whole");
    for number in found {
        let created = File::create_new(place.path(number));
        assert_eq!(errno(created), libc::EEXIST, "{WRONG_ANSWER}");
    }
    let complaints = patient.fsck().expect("damage");
    assert!(!complaints.contains("Duplicate"), "{complaints}");
}

fn ext4_unsorted_index() {
    let place = Place::LARGE;
    let mut patient = Patient::damaged(LENIENT_EXT4, "unsorted_index", place, 0);
    let (_, found) = as_stock(&mut patient, place);
    assert!((1..place.count).contains(&found.len()), "{found:?}");
}

/// ext4 does without the index.
fn ext4_bad_limit() {
    let place = Place::LARGE;
    let mut patient = Patient::damaged(LENIENT_EXT4, "bad_limit", place, 0);
    let (listed, found) = as_stock(&mut patient, place);
    assert_eq!((listed.len(), found.len()), (place.count, place.count));
}

fn ext4_unreferenced_leaf() {
    let place = Place::LARGE;
    let mut patient = Patient::damaged(LENIENT_EXT4, "unreferenced_leaf", place, 7);
    let (listed, found) = as_stock(&mut patient, place);
    assert!(!listed.contains(&place.name(7)) && !found.contains(&7));
    assert!(listed.len() == found.len() && !found.is_empty());
}

fn ext4_name_in_the_wrong_leaf() {
    let place = Place::HUGE;
    let mut patient = Patient::damaged(LENIENT_EXT4, "altered_name", place, 7);
    listed(place);
    let altered = look(place.altered_path(7));
    assert_eq!(altered, Err(libc::ENOENT), "{WRONG_ANSWER}");
    let (_, found) = as_stock(&mut patient, place);
    assert!(found.len() == place.count - 1 && !found.contains(&7));
}

fn ext4_covered_inline_entry() {
    let place = Place::TINY;
    let patient = Patient::damaged(LENIENT_EXT4, "covering_entry", place, 0);
    assert_eq!(listed(place), [0, 1, 2, 3, 5, 6].map(|n| place.name(n)));
    assert_eq!(look(place.path(4)), patient.original(4), "{WRONG_ANSWER}");
}

/// What could not be read is there once it can.
fn ext4_unreadable_leaf() {
    let place = Place::LARGE;
    let patient = Patient::damaged(LENIENT_EXT4, "unreadable_block", place, 7);
    let reader = Reader::open(place.dir);
    while reader.try_read(LARGE).is_ok_and(|batch| !batch.is_empty()) {}
    assert_eq!(look(place.path(7)), Err(libc::EIO), "{WRONG_ANSWER}");
    patient.drive.heal();
    assert_eq!(look(place.path(7)), patient.original(7), "{WRONG_ANSWER}");
    assert_eq!(listed(place).len(), place.count, "{WRONG_ANSWER}");
}

/// Has `path` vacated and taken again until the module keeps a negative dentry for it. The file stays.
fn vacate_until_kept(patient: &Patient, path: &str) {
    patient.module.warm("negative_kept_renamed", || {
        rename(path, "other/away", 0).unwrap();
        rename("other/away", path, 0).unwrap();
    });
}

/// ext4 adds the new name, meets the damage on its way to the old one, and reports success.
fn ext4_rename_leaves_the_old_name() {
    let place = Place::SMALL;
    let patient = Patient::damaged(LENIENT_EXT4, "bad_inode_number", place, 0);
    vacate_until_kept(&patient, &Place::OTHER.path(1));
    rename(place.path(2), "other/moved", 0).unwrap();
    assert_eq!(look("other/moved"), patient.original(2));
    assert_eq!(look(place.path(2)), patient.original(2), "{WRONG_ANSWER}");
}

/// Once `remove` has taken the first of two entries with one name, the second is found.
fn uncovers_a_duplicate(remove: impl Fn(&str)) {
    let (place, path) = (Place::SMALL, Place::SMALL.path(0));
    let mut patient = Patient::damaged(LENIENT_EXT4, "duplicate_name", place, 0);
    for is_listed in [false, true] {
        vacate_until_kept(&patient, &Place::OTHER.path(1));
        if is_listed {
            assert_eq!(listed(place)[..2], [place.name(0), place.name(0)]);
        }
        assert_eq!(look(&path), patient.original(0));
        remove(&path);
        assert_eq!(look(&path), patient.original(1), "{WRONG_ANSWER}");
        patient.start_again();
    }
}

fn ext4_duplicate_is_renamed() {
    uncovers_a_duplicate(|path| rename(path, "other/moved", 0).unwrap());
}

/// Linux itself keeps the dentry of a file that is not open.
fn ext4_duplicate_is_unlinked() {
    uncovers_a_duplicate(|path| {
        let _open = File::open(path).unwrap();
        fs::remove_file(path).unwrap();
    });
}

/// Lists `place`, whose search structure has `damage`. Returns the errors for `count` absent names.
fn absent_names(format: Format, damage: &str, place: Place, count: usize) -> Vec<i32> {
    let mut patient = Patient::damaged(format, damage, place, 7);
    assert_eq!(listed(place).len(), place.count);
    patient.module.warm("listing_hits", || list(place.dir));
    // Names that are much alike have hashes that are too, on xfs.
    let mut dice = Dice(0);
    let path = |_| format!("{}/{:x}", place.dir, dice.below(usize::MAX));
    let paths: Vec<_> = (0..count).map(path).collect();
    let ask = || Vec::from_iter(paths.iter().map(|path| look(path).unwrap_err()));
    let mut errors = ask();
    patient.assert_silent();
    assert_eq!(errors, patient.stock(ask), "{WRONG_ANSWER}");
    errors.sort_unstable();
    errors.dedup();
    errors
}

fn xfs_bad_leaf() {
    let errors = absent_names(Format::Xfs, "bad_leaves", Place::LARGE, 10);
    assert_eq!(errors, [libc::EUCLEAN]);
}

fn xfs_bad_node() {
    let errors = absent_names(Format::Xfs, "bad_node", Place::HUGE, 10);
    assert_eq!(errors, [libc::EUCLEAN]);
}

fn xfs_one_bad_leaf_of_two() {
    let errors = absent_names(Format::Xfs, "bad_last_leaf", Place::HUGE, 200);
    assert_eq!(errors, [libc::ENOENT, libc::EUCLEAN]);
}

fn xfs_empty_leaf() {
    let errors = absent_names(Format::Xfs, "empty_leaf", Place::HUGE, 200);
    assert_eq!(errors, [libc::ENOENT, libc::EUCLEAN]);
}

/// The check of the search must end, and find against it.
fn xfs_node_cycle() {
    let place = Place::HUGE;
    let patient = Patient::damaged(Format::Xfs, "node_cycle", place, 0);
    patient.module.warm("listing_hits", || list(place.dir));
    for _ in 0..20 {
        let (moved, answer) = patient.module.measure(|| look(unseen(place.dir)));
        assert_eq!((answer, moved["listing_absent"]), (Err(libc::ENOENT), 0));
    }
}

/// xfs reports the name absent and lets it be created again. A removal then takes the older entry.
fn xfs_free_inode_is_no_absence() {
    let path = Place::TINY.path(0);
    let patient = Patient::damaged(Format::Xfs, "free_inode", Place::TINY, 0);
    vacate_until_kept(&patient, &Place::OTHER.path(1));
    assert_eq!(look(&path), Err(libc::ENOENT));
    let create = || File::create_new(&path).unwrap();
    // This leaves the newer entry, which names a free inode in its turn.
    let open = create();
    fs::remove_file(&path).unwrap();
    drop(open);
    create();
    rename(&path, "other/moved", 0).unwrap();
    let moved = look("other/moved").unwrap();
    assert_eq!(look(&path), Ok(moved), "{WRONG_ANSWER}");
    patient.assert_silent();
}

fn btrfs_bad_item_leaf() {
    let errors = absent_names(Format::Btrfs, "bad_item_leaf", Place::HUGE, 400);
    assert_eq!(errors, [libc::ENOENT, libc::EIO]);
}

/// A name that is listed and not found can be created, and the unlink takes that second entry.
fn btrfs_duplicate_is_unlinked() {
    let (place, path) = (Place::SMALL, Place::SMALL.altered_path(0));
    let patient = Patient::damaged(Format::Btrfs, "altered_name", place, 0);
    let before = list(place.dir);
    File::create_new(&path).unwrap();
    let both = patient.module.warm("listing_hits", || list(place.dir));
    assert_eq!(both.len(), before.len() + 1);
    fs::remove_file(&path).unwrap();
    assert_eq!(list(place.dir), before, "{WRONG_ANSWER}");
}

/// btrfs lists the dentry's parent as `..`, and that is whichever the directory was last found in.
fn btrfs_lookup_moves_a_directory() {
    let place = Place::SMALL;
    let patient = Patient::damaged(Format::Btrfs, "linked_directory", place, 0);
    rename(place.path(4), "other/moved", 0).unwrap();
    let parent_of = |path: &str| Ok(list(path)[1].ino);
    let cached = patient
        .module
        .warm("listing_hits", || parent_of("other/moved"));
    assert_eq!(cached, look("other"));
    assert_eq!(parent_of(&place.path(0)), look(place.dir), "{WRONG_ANSWER}");
}
