// SPDX-License-Identifier: GPL-2.0

//! `.` and `..`, which Linux walks and does not cancel against the name before them.

use crate::support::{in_root, stat, Cache, ALICE, FILE, OK};
use harness::{
    fs::{chmod, make_dirs, make_file, make_files, make_link, rename},
    mount, tests, Test,
};
use libc::{EACCES, ENOENT, ENOTDIR};
use std::fs::File;

pub const TESTS: &[Test] = tests![
    in_one_probe,
    directory_entered_and_left_is_searched,
    dot_is_searched,
    not_lexical,
    start_is_moved,
    stops_at_the_root,
    leaves_a_mount,
    mount_is_moved,
    escapes_from_a_bind_root,
];

fn in_one_probe() {
    let cache = Cache::get();
    make_file(FILE);
    for (path, same_as) in [
        ("./a/./b/c/./file", FILE),
        ("a/b/../../a/b/c/file", FILE),
        ("a/b/c/.", "a/b/c"),
        ("a/b/c/..", "a/b"),
        ("a/b/c/../../", "a"),
        ("/../../mnt/ext4", "/mnt/ext4"),
    ] {
        assert_eq!(cache.warm(stat(path)), stat(same_as).run(), "{path}");
    }
}

fn directory_entered_and_left_is_searched() {
    make_file(FILE);
    make_dirs("a/detour");
    let close = || chmod("a/detour", 0o700).unwrap();
    Cache::get().follows(stat("a/detour/../b/c/file").by(ALICE), close, EACCES);
}

fn dot_is_searched() {
    let cache = Cache::get();
    make_file(FILE);
    let close = || chmod("a/b/c", 0o700).unwrap();
    cache.follows(stat("a/b/c/.").by(ALICE), close, EACCES);
    cache.warm(stat("a/b/c").by(ALICE));
}

fn not_lexical() {
    let cache = Cache::get();
    make_file("a/file");
    make_file("x/file");
    make_dirs("x/y");
    make_link("../x/y", "a/link");
    cache.warm(stat("a/file"));
    assert_eq!(cache.warm(stat("a/link/../file")), stat("x/file").run());
    cache.warm_missing(stat("a/missing/../file"), ENOENT);
    cache.warm_missing(stat("a/file/../file"), ENOTDIR);
}

fn start_is_moved() {
    let cache = Cache::get();
    make_files(["one/file", "two/file", "one/a/file"]);
    make_dirs("one/a/b");
    let start = File::open("one/a/b").unwrap();
    let move_parent = || rename("one/a", "two/a", 0).unwrap();
    cache.follows(stat("../../file").at(&start), move_parent, OK);
    let move_start = || rename("two/a/b", "one/b", 0).unwrap();
    cache.follows(stat("../file").at(&start), move_start, OK);
}

fn stops_at_the_root() {
    let cache = Cache::get();
    make_files(["file", "jail/file", "jail/a/file"]);
    let start = File::open("jail/a").unwrap();
    let lookup = stat("../../file").at(&start);
    assert_eq!(cache.warm(lookup), stat("file").run());
    for root in ["jail", "jail/a"] {
        let wanted = stat(&format!("{root}/file")).run();
        assert_eq!(in_root(root, || cache.warm(lookup)), wanted);
    }
    assert_eq!(cache.demand(lookup, OK), stat("file").run());
}

/// `..` at the root of a bind mount is the mountpoint's parent, not the source's.
fn leaves_a_mount() {
    let cache = Cache::get();
    make_file("source/file");
    make_file("target/file");
    make_dirs("source/a");
    mount::bind("source/a", "target/a");
    for side in ["source", "target"] {
        let found = cache.warm(stat(&format!("{side}/a/../file")));
        assert_eq!(found, stat(&format!("{side}/file")).run());
    }
    let start = File::open("target/a").unwrap();
    let cover = || mount::tmpfs("target");
    cache.follows(stat("../file").at(&start), cover, ENOENT);
}

fn mount_is_moved() {
    let cache = Cache::get();
    make_files(["one/file", "two/file", "three/file"]);
    make_dirs("two/a/mount");
    mount::tmpfs("one/a/mount");
    let start = File::open("one/a/mount").unwrap();
    let lookup = stat("../../file").at(&start);
    cache.follows(lookup, || mount::attach(&start, "two/a/mount").unwrap(), OK);
    cache.follows(lookup, || rename("two/a", "three/a", 0).unwrap(), OK);
    let detach = || mount::umount("three/a/mount", libc::MNT_DETACH).unwrap();
    cache.follows(lookup, detach, ENOENT);
}

/// Once an ancestor has been moved out of the bind mount, `..` fails, even where it would stay below
/// that ancestor.
fn escapes_from_a_bind_root() {
    make_file("source/a/b/file");
    make_dirs("source/a/b/c");
    mount::bind("source", "alias");
    let start = File::open("alias/a/b/c").unwrap();
    let escape = || rename("source/a", "outside", 0).unwrap();
    Cache::get().follows(stat("../file").at(&start), escape, ENOENT);
}
