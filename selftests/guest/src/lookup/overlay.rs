// SPDX-License-Identifier: GPL-2.0

//! What is special to overlayfs: layers, copy-up and whiteouts.

use super::symlinks::{backdate, touches};
use crate::support::{give, open, require, stat, Cache, Setting, ALICE, BOB, OK};
use harness::{
    fs::{chmod, make_dirs, make_file, make_link, rename},
    mount,
    process::user_namespace,
    tests, Test,
};
use libc::{EACCES, ENOENT};
use std::fs;

pub const TESTS: &[Test] = tests![
    copy_up_of_a_file,
    copy_up_of_a_directory,
    whiteouts,
    redirected_directory,
    lower_symlinks,
    atime_of_a_link_that_is_copied_up,
    upper_symlinks,
    private_directory,
    idmapped_beside_plain,
    chmod_in_a_layer,
    chmod_in_a_layer_after_copy_up,
    owner_of_a_link_catches_up,
];

const FILE: &str = "merged/a/b/file";

fn mounted() -> Cache {
    make_file("lower/a/b/file");
    mount::overlay("lower", "upper", "merged", "redirect_dir=on");
    Cache::get()
}

fn copy_up_of_a_file() {
    let cache = mounted();
    cache.warm(open(FILE, libc::O_RDONLY));
    cache.warm(stat(FILE));
    fs::write(FILE, "new").unwrap();
    assert_eq!(fs::read(FILE).unwrap(), b"new");
    assert_eq!(fs::metadata(FILE).unwrap().len(), 3);
    assert_eq!(fs::read("lower/a/b/file").unwrap(), b"");
    cache.demand(stat(FILE), OK);
    cache.warm(open(FILE, libc::O_RDONLY));
}

fn copy_up_of_a_directory() {
    let close = || chmod("merged/a", 0o700).unwrap();
    mounted().follows(stat(FILE).by(ALICE), close, EACCES);
}

fn whiteouts() {
    let cache = mounted();
    cache.follows(stat(FILE), || fs::remove_file(FILE).unwrap(), ENOENT);
    cache.follows(stat(FILE), || make_file(FILE), OK);
    let make_opaque = || {
        fs::remove_dir_all("merged/a").unwrap();
        make_dirs("merged/a/b");
    };
    cache.follows(stat(FILE), make_opaque, ENOENT);
}

fn redirected_directory() {
    let cache = mounted();
    let redirect = || rename("merged/a", "merged/x", 0).unwrap();
    cache.follows(stat(FILE), redirect, ENOENT);
    cache.warm(stat("merged/x/b/file"));
}

fn lower_symlinks() {
    make_file("lower/other/file");
    make_link("a/b", "lower/link");
    let cache = mounted();
    let lookup = stat("merged/link/file");
    assert_eq!(cache.warm(lookup), stat(FILE).run());
    let retarget = || {
        fs::remove_file("merged/link").unwrap();
        make_link("other", "merged/link");
    };
    cache.follows(lookup, retarget, OK);
    assert_eq!(cache.warm(lookup), stat("merged/other/file").run());
}

/// A lower link's access time is always due and never written. A copy-up makes it writable.
fn atime_of_a_link_that_is_copied_up() {
    make_link("a/b", "lower/link");
    backdate("lower/link");
    let cache = mounted();
    let lookup = stat("merged/link/file");
    cache.warm(lookup);
    assert!(!touches("merged/link", lookup));
    assert!(cache.hits(lookup));

    backdate("merged/link");
    assert!(touches("merged/link", lookup));
    cache.warm(lookup);
}

fn upper_symlinks() {
    let cache = mounted();
    make_link("a/b", "merged/link");
    let remove = || fs::remove_file("merged/link").unwrap();
    cache.follows(stat("merged/link/file"), remove, ENOENT);
}

/// Alice needs no capability, but root, who made the mount, does.
fn private_directory() {
    let cache = mounted();
    give("merged/a", ALICE, 0o700);
    cache.warm(stat(FILE).by(ALICE));
    cache.demand(stat(FILE).by(BOB), EACCES);
}

/// The directory is Alice's through one mount of the overlay, and Bob's through the other.
fn idmapped_beside_plain() {
    let cache = mounted();
    give("merged/a", ALICE, 0o700);
    let tree = mount::clone_idmapped("merged", &user_namespace("0 0 1\n1000 1001 1"));
    let tree = require("idmapped overlays", libc::EINVAL, tree);
    make_dirs("mapped");
    mount::attach(&tree, "mapped").unwrap();

    let root = fs::File::open("merged").unwrap();
    let crossing = (stat(FILE), stat("mapped/a/b/file"));
    let starting = (stat("a/b/file").at(&root), stat("a/b/file").at(&tree));
    for (plain, mapped) in [crossing, starting] {
        cache.warm(plain.by(ALICE));
        cache.warm(mapped.by(BOB));
        cache.demand(plain.by(BOB), EACCES);
        cache.demand(mapped.by(ALICE), EACCES);
        assert!(cache.hits(plain.by(ALICE)) && cache.hits(mapped.by(BOB)));
        cache.follows(mapped.by(BOB), || chmod("merged/a", 0o600).unwrap(), EACCES);
        chmod("mapped/a", 0o700).unwrap();
    }
}

/// overlayfs also checks the real directory, with the creds of whoever mounted it. Here that is a
/// root who has no capability to override the mode.
fn chmod_in_a_layer() {
    make_file("lower/a/b/file");
    super::creds::without_dac_capabilities(|| {
        make_dirs("empty");
        mount::new("overlay", "merged", "overlay", "lowerdir=lower:empty");
    });
    let close = || chmod("lower/a", 0o000).unwrap();
    Cache::get().follows(stat(FILE).by(ALICE), close, EACCES);
}

/// Writing the file copies its directories up, and from then on the upper ones are checked.
fn chmod_in_a_layer_after_copy_up() {
    let cache = mounted();
    cache.warm(stat(FILE).by(ALICE));
    fs::write(FILE, "new").unwrap();
    cache.warm(stat(FILE).by(ALICE));
    // Root's capability passes the real directory, until the overlay's inode catches up with it.
    give("upper/a", BOB, 0o700);
    let catch_up = || make_file("merged/a/new");
    cache.follows(stat(FILE).by(ALICE), catch_up, EACCES);
}

/// `fs.protected_symlinks` goes by the owner that the overlay's inode shows.
fn owner_of_a_link_catches_up() {
    let _protected = Setting::new("/proc/sys/fs/protected_symlinks", "1");
    make_file("upper/tmp/file");
    make_link("file", "upper/tmp/link");
    chmod("upper/tmp", 0o1777).unwrap();
    let cache = mounted();
    let lookup = stat("merged/tmp/link").by(ALICE);
    cache.warm(lookup);
    std::os::unix::fs::lchown("upper/tmp/link", Some(BOB.uid), None).unwrap();
    cache.follows(lookup, || backdate("merged/tmp/link"), EACCES);
}
