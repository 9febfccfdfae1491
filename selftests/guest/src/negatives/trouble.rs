// SPDX-License-Identifier: GPL-2.0

//! A dentry that was made without asking the file system, when that is damaged, stops or changes.

use super::{
    known_missing, miss,
    vacated::{vacate_keeping, RENAMED},
};
use crate::support::{encrypt_without_key, run};
use disks::Shutdown;
use harness::{
    fs::{make_dirs, make_file, make_files},
    mount,
    sys::errno,
    tests, Module, Test,
};
use std::fs::{self, File};

pub const TESTS: &[Test] = tests![
    after_a_shutdown,
    after_a_lookup_and_a_shutdown,
    after_a_remount,
    a_name_that_is_there_twice,
    after_encryption_begins,
    a_miss_keeps_a_mount_from_expiring,
];

const NAMES: [&str; 2] = ["d/old", "d/open"];

/// Loads the module, and has it make a dentry for each of [`NAMES`].
fn assume_absent() -> Module {
    let module = Module::load("");
    vacate_keeping(&module, 1);
    module
}

fn errors() -> [i32; 2] {
    NAMES.map(|name| errno(fs::symlink_metadata(name)))
}

/// The stock kernel has no dentry, so it asks.
fn after_a_shutdown() {
    mount::xfs("d");
    let _module = assume_absent();
    Shutdown::Log.stop("d").unwrap();
    assert_eq!(errors(), [libc::EIO; 2]);
}

/// The stock kernel has a dentry of its own for the name that was looked up.
fn after_a_lookup_and_a_shutdown() {
    mount::xfs("d");
    let _module = assume_absent();
    miss(NAMES[0], 1);
    assert!(known_missing(NAMES[1]));
    Shutdown::Log.stop("d").unwrap();
    assert_eq!(errors(), [libc::ENOENT, libc::EIO]);
}

fn mount_image(options: &[&str], edit: impl FnOnce(&mut [u8])) {
    File::create("image").unwrap().set_len(512 << 10).unwrap();
    run("mkfs.ext4", &[options, &["image"]].concat());
    let mut image = fs::read("image").unwrap();
    edit(&mut image);
    fs::write("image", image).unwrap();
    make_dirs("d");
    run("mount", &["-o", "loop", "image", "d"]);
}

/// That is how a file system is repaired while it is mounted.
fn after_a_remount() {
    mount_image(&["-qO", "^has_journal"], |_| ());
    let _module = assume_absent();
    assert_eq!(NAMES.map(known_missing), [true; 2]);
    mount::change("d", libc::MS_REMOUNT).unwrap();
    assert_eq!(NAMES.map(known_missing), [false; 2]);
    assert_eq!(errors(), [libc::ENOENT; 2]);
}

/// The directory is damaged, and has three entries of one name.
fn a_name_that_is_there_twice() {
    let files = ["tree/thrice", "tree/THRICE", "tree/THRIce"];
    make_files(files);
    let options = ["-qO", "^metadata_csum,^has_journal", "-d", "tree"];
    mount_image(&options, |image| {
        for name in [b"THRICE", b"THRIce"] {
            let at = image.windows(6).position(|found| found == name).unwrap();
            image[at..at + 6].make_ascii_lowercase();
        }
    });
    let module = assume_absent();
    let (moved, ()) = module.measure(|| {
        for to in ["d/first", "d/second", "d/third"] {
            fs::rename("d/thrice", to).unwrap();
        }
    });
    assert_eq!(moved[RENAMED], 0);
    miss("d/thrice", 1);
}

/// Without the key, the stock kernel's lookup makes a dentry that cannot be linked to.
fn after_encryption_begins() {
    mount_image(&["-qO", "encrypt,^has_journal"], |_| ());
    let module = Module::load("");
    make_dirs("d/secret");
    for _ in 0..2 {
        make_file("d/secret/name");
        fs::rename("d/secret/name", "d/plain").unwrap();
    }
    assert_eq!(module.counter(RENAMED), 1);
    encrypt_without_key("d/secret");
    let linked = fs::hard_link("d/plain", "d/secret/name");
    assert_eq!(errno(linked), libc::ENOKEY);
}

/// The stock kernel takes a reference to the mount, to ask the file system.
fn a_miss_keeps_a_mount_from_expiring() {
    mount::xfs("d");
    let _module = assume_absent();
    let expire = || errno(mount::umount("d", libc::MNT_EXPIRE));
    assert_eq!(expire(), libc::EAGAIN);
    miss(NAMES[0], 1);
    assert_eq!([expire(), expire()], [libc::EAGAIN, 0]);
}
