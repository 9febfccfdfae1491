// SPDX-License-Identifier: GPL-2.0

//! What is peculiar to one file system, or to one of its formats.

use super::{
    disk::{Disk, BTRFS, EXT4},
    reader::{list, names, Reader, LARGE, ONE_ENTRY},
    rig::{drop_dentries, populate, unseen, Rig},
    updates,
};
use crate::support::{case_insensitive_xfs, encrypt_without_key, require, run, WRONG_ANSWER};
use harness::{
    fs::{ioctl, make_dirs, make_file},
    sys::errno,
    tests, Test,
};
use std::fs::{self, File};

pub const TESTS: &[Test] = tests![
    ext4_gains_an_index = EXT4.with(grows),
    ext4_inline_and_untyped,
    ext4_unsigned_hash,
    ext4_other_hashes,
    ext4_hash_changes_while_mounted,
    ext4_without_indexes,
    ext4_damaged,
    ext4_damaged_and_shut_down,
    ext4_casefolded,
    ext4_encrypted,
    xfs_case_insensitive,
    btrfs_subvolumes,
    btrfs_hides_new_names_from_an_old_reader,
];

/// Adds names to a new directory, a few at a time, until it has outgrown one block.
fn grows(rig: &Rig) {
    make_dirs("growing");
    rig.learn("growing");
    let (moved, ()) = rig.module.measure(|| {
        rig.module.set("shadow", 1);
        for number in 0..40 {
            make_file(format!("growing/{number:0width$}", width = 6 * number));
            list("growing");
        }
        rig.module.set("shadow", 0);
    });
    assert_eq!(moved["shadow_mismatches"], 0, "{WRONG_ANSWER}");
    // Only the step that builds the index has to be read from the disk.
    assert_eq!(moved["listing_fills"], 1, "{moved:?}");
    assert_eq!(moved["listing_placements"], 39, "{moved:?}");
}

fn ext4_inline_and_untyped() {
    let disk = Disk::new("ext4", &["-b1024", "-Oinline_data,^filetype"]);
    disk.with(grows);
    disk.fsck();
}

fn ext4_unsigned_hash() {
    let disk = Disk::new("ext4", &["-b4096", "-Lunsigned"]);
    disk.run("debugfs", &["-w", "-R", "set_super_value flags 2"]);
    disk.with(updates::creation);
}

/// An index keeps the hash that it was made with.
fn ext4_other_hashes() {
    let disk = Disk::new("ext4", &["-b4096", "-Lhashes"]);
    disk.with(|_| drop(populate("../indexed", 300)));
    for hash in ["tea", "legacy"] {
        disk.run("tune2fs", &[&format!("-Ehash_alg={hash}")]);
        disk.with(|rig| {
            updates::creation(rig);
            rig.follows("../indexed", true, || {
                make_file(format!("../indexed/{hash}"))
            });
        });
    }
}

/// Sets the default hash of the working directory's ext4, by `EXT4_IOC_SET_TUNE_SB_PARAM`.
fn tune_hash(hash: u8) {
    const SET_TUNE_SB_PARAM: u64 = 0x40e8_662e;
    const DEF_HASH_ALG: u32 = 0x200;
    let mut params = [0u8; 232];
    params[..4].copy_from_slice(&DEF_HASH_ALG.to_ne_bytes());
    params[60] = hash;
    // SAFETY: `params` is a `struct ext4_tune_sb_params`.
    let tuned = unsafe { ioctl(".", SET_TUNE_SB_PARAM, &mut params) };
    require("ioctl to tune ext4", libc::ENOTTY, tuned);
}

/// A directory without an index is listed in the order of the default hash, whatever that is now.
fn ext4_hash_changes_while_mounted() {
    const HALF_MD4: u8 = 1;
    const TEA: u8 = 2;
    Disk::new("ext4", &["-b4096", "-Ltuned"]).with(|rig| {
        for (dir, count, is_reordered) in [("plain", 20, true), ("indexed", 300, false)] {
            tune_hash(HALF_MD4);
            populate(dir, count);
            let before = rig.learn(dir);
            // One reader is in mid-listing, and goes on in the order that it began in.
            let reader = Reader::open(dir);
            let begin = |reader: &Reader| [(); 5].map(|()| reader.read(ONE_ENTRY)).concat();
            let begun = rig.served(|| begin(&reader));

            tune_hash(TEA);
            let after = rig.learn(dir);
            assert_eq!(rig.served(|| list(dir)), after, "{WRONG_ANSWER}");
            let straddling = (begun, reader.rest(LARGE));
            assert_eq!(after != before, is_reordered, "{WRONG_ANSWER}");
            rig.assert_stock(dir, &after);
            let stock = rig.stock(|| {
                tune_hash(HALF_MD4);
                let reader = Reader::open(dir);
                let begun = begin(&reader);
                tune_hash(TEA);
                (begun, reader.rest(LARGE))
            });
            assert_eq!(straddling, stock, "{WRONG_ANSWER}");
            rig.follows(dir, true, || make_file(format!("{dir}/added")));
        }
    });
}

fn ext4_without_indexes() {
    Disk::new("ext4", &["-O^dir_index"]).with(|rig| {
        let files = populate("dir", 100);
        for _ in 0..2 {
            assert_eq!(names(&rig.unanswered(|| list("dir"))), files);
        }
        rig.assert_complete("dir");
    });
}

/// ext4 lists nothing after the damaged entry, and still finds what is there.
fn ext4_damaged() {
    damaged(Disk::new("ext4", &["-b4096", "-O^metadata_csum"]));
}

/// The first listing shuts ext4 down, after which it reports no more damage.
fn ext4_damaged_and_shut_down() {
    let options = &["-b4096", "-O^metadata_csum", "-eremount-ro"];
    damaged(Disk::new("ext4", options));
}

fn damaged(disk: Disk) {
    disk.with(|_| drop(populate("../damaged", 5)));
    // After the dots, each entry takes 16 bytes, and starts with its inode's number.
    let third_inode = "zap_block -f damaged -o 56 -l 4 -p 255 0";
    disk.run("debugfs", &["-w", "-R", third_inode]);
    disk.with(|rig| {
        let _pin = Reader::open("../damaged");
        // Once ext4 has met the damage, the cache is not even asked.
        for misses in [1, 0] {
            let (moved, entries) = rig.module.measure(|| list("../damaged"));
            assert_eq!(names(&entries), ["file0000", "file0001"]);
            assert_eq!(moved["listing_misses"], misses);
            assert_eq!(moved["listing_hits"], 0);
        }
        fs::metadata("../damaged/file0004").expect(WRONG_ANSWER);
    });
}

const TRANSFORMING: Disk = Disk::new("ext4", &["-b4096", "-Ocasefold,encrypt"]);

fn ext4_casefolded() {
    TRANSFORMING.with(|rig| {
        make_dirs("dir");
        rig.learn("dir");
        rig.assert_complete("dir");
        run("chattr", &["+F", "dir"]);
        rig.unanswered(|| {
            list("dir");
            make_file("dir/inherits/Name");
            for path in ["dir/INHERITS", "dir/inherits/NAME"] {
                assert_eq!(errno(File::create_new(path)), libc::EEXIST);
            }
            for _ in 0..2 {
                assert_eq!(names(&list("dir/inherits")), ["Name"]);
            }
        });
    });
    TRANSFORMING.fsck();
}

fn ext4_encrypted() {
    TRANSFORMING.with(|rig| {
        make_dirs("dir");
        rig.learn("dir");
        rig.assert_complete("dir");
        encrypt_without_key("dir");
        rig.unanswered(|| {
            assert_eq!(list("dir").len(), 2);
            assert_eq!(errno(fs::metadata(unseen("dir"))), libc::ENOENT);
            assert_eq!(errno(File::create("dir/file")), libc::ENOKEY);
        });
    });
}

fn xfs_case_insensitive() {
    case_insensitive_xfs("trial");
    let disk = Disk::new("xfs", &["-nversion=ci"]);
    disk.with(|rig| {
        make_dirs("dir");
        rig.unanswered(|| {
            for _ in 0..3 {
                assert_eq!(errno(fs::metadata("dir/NAME")), libc::ENOENT);
            }
            make_file("dir/name");
            for _ in 0..2 {
                assert_eq!(names(&list("dir")), ["name"]);
            }
            fs::metadata("dir/NAME").expect(WRONG_ANSWER);
            assert_eq!(errno(File::create_new("dir/Name")), libc::EEXIST);
            fs::remove_file("dir/NAME").unwrap();
            assert_eq!(list("dir").len(), 2, "{WRONG_ANSWER}");
        });
    });
}

fn btrfs_subvolumes() {
    let subvolume = |words: &[&str]| run("btrfs", &[&["-q", "subvolume"], words].concat());
    BTRFS.with(|rig| {
        populate("dir", 5);
        let _pin = Reader::open("dir");
        let sees = |change: &dyn Fn(), present: &str| {
            rig.stock(|| ());
            rig.learn("dir");
            rig.served(|| list("dir"));
            change();
            drop_dentries();
            fs::metadata(present).expect(WRONG_ANSWER);
            rig.assert_stock("dir", &list("dir"));
        };
        sees(&|| subvolume(&["create", "dir/one"]), "dir/one");
        subvolume(&["create", "dir/one/nested"]);
        sees(
            &|| subvolume(&["snapshot", "dir/one", "dir/two"]),
            "dir/two",
        );
        // The directory's size ends up as it was.
        let swap = || {
            subvolume(&["create", "dir/six"]);
            subvolume(&["delete", "dir/one/nested", "dir/one"]);
        };
        sees(&swap, "dir/six");

        // In a snapshot, a nested subvolume is a stub that btrfs does not list itself.
        rig.unanswered(|| [list("dir/two/nested"), list("dir/two/nested")]);
        // A subvolume's entry does not have its inode's number.
        rig.follows("dir", true, || fs::rename("dir/six", "dir/ten").unwrap());
        rig.follows("dir", true, || subvolume(&["delete", "dir/ten"]));
    });
}

fn btrfs_hides_new_names_from_an_old_reader() {
    BTRFS.with(|rig| {
        let files = populate("dir", 5);
        let [before_listing, before_placing] = [(); 2].map(|()| Reader::open("dir"));
        make_file("dir/first");
        assert_eq!(names(&before_listing.rest(LARGE)), files);
        assert_eq!(names(&rig.learn("dir")).len(), 6, "{WRONG_ANSWER}");

        let after_listing = Reader::open("dir");
        make_file("dir/second");
        assert_eq!(names(&before_placing.rest(LARGE)), files, "{WRONG_ANSWER}");
        assert_eq!(names(&rig.served(|| list("dir"))).len(), 7);
        assert_eq!(names(&after_listing.rest(LARGE)).len(), 6, "{WRONG_ANSWER}");
        assert_eq!(names(&rig.served(|| after_listing.from(0))).len(), 7);
    });
}
