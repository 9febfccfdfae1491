// SPDX-License-Identifier: GPL-2.0

//! Symlinks, and the rules and flags that govern following them.

use crate::support::{
    absolute, give, in_root, lstat, open, stat, Answer::Failed, Cache, Lookup, Setting, ALICE, BOB,
    FILE, OK,
};
use harness::{
    fs::{chmod, make_dirs, make_file, make_link, rename, statx, CWD},
    mount, tests, Test,
};
use libc::{EACCES, ELOOP, ENOENT, EXDEV, O_RDONLY};
use rustix::fs::{utimensat, AtFlags, Timespec, Timestamps};
use std::{fs::File, os::unix::fs::lchown, thread, time::Duration};

pub const TESTS: &[Test] = tests![
    first_middle_and_last,
    last_is_not_always_followed,
    nested,
    search_inside_the_target,
    absolute_target_follows_the_root,
    dangling,
    loops,
    budget_of_forty,
    protected_symlinks,
    protected_regular,
    nosymfollow,
    relatime,
    atime_on_a_read_only_mount,
    strictatime,
    resolve_flags,
    resolve_in_root,
];

fn first_middle_and_last() {
    let cache = Cache::get();
    make_file(FILE);
    make_link("a", "first");
    make_link("b", "a/middle");
    make_link("file", "a/b/c/last");
    make_link(absolute("a/b"), "a/absolute");
    for path in [
        "first/b/c/file",
        "a/middle/c/file",
        "a/b/c/last",
        "a/absolute/c/file",
        "first/middle/c/last",
    ] {
        assert_eq!(cache.warm(stat(path)), stat(FILE).run(), "{path}");
        cache.warm(open(path, O_RDONLY));
        cache.follows(stat(path), || rename(FILE, "x", 0).unwrap(), ENOENT);
        rename("x", FILE, 0).unwrap();
    }
}

fn last_is_not_always_followed() {
    let cache = Cache::get();
    make_file(FILE);
    make_link("b", "a/link");
    let target = cache.warm(stat("a/link"));
    let link = cache.warm(lstat("a/link"));
    assert_ne!(link, target);
    assert_eq!(cache.warm(lstat("a/link/")), target);
    let path_only = libc::O_PATH | libc::O_NOFOLLOW;
    assert_eq!(cache.warm(open("a/link", path_only)), link);
    cache.demand(open("a/link", libc::O_NOFOLLOW), ELOOP);
}

/// The link that changes is named only in the body of another.
fn nested() {
    make_file("one/c/file");
    make_file("two/c/file");
    make_link("../links/middle/c", "a/outer");
    make_link("inner", "links/middle");
    make_link("../one", "links/inner");
    make_link("../two", "links/next");
    let switch = || rename("links/next", "links/inner", 0).unwrap();
    Cache::get().follows(stat("a/outer/file"), switch, OK);
}

fn search_inside_the_target() {
    make_file(FILE);
    make_link("../a/b/c/file", "x/link");
    let close = || chmod("a/b", 0o700).unwrap();
    Cache::get().follows(stat("x/link").by(ALICE), close, EACCES);
}

/// The start and the path are the same throughout. Only the root differs.
fn absolute_target_follows_the_root() {
    let cache = Cache::get();
    make_file("one/target/file");
    make_file("two/target/file");
    make_link("/target", "a/link");
    let lookup = stat("a/link/file");
    for root in ["one", "two", "one"] {
        let wanted = stat(&format!("{root}/target/file")).run();
        assert_eq!(in_root(root, || cache.warm(lookup)), wanted);
    }
    cache.demand(lookup, ENOENT);
}

fn dangling() {
    make_dirs("a/b/c");
    make_link("b/c/file", "a/link");
    let create_through = || drop(File::create("a/link").unwrap());
    Cache::get().follows(stat("a/link"), create_through, OK);
    assert_eq!(stat("a/link").run(), stat(FILE).run());
}

fn loops() {
    make_link("two", "a/one");
    make_link("one", "a/two");
    Cache::get().refuses(stat("a/one/file"), ELOOP, "miss_symlink");
}

/// The eight links of the cached directory count against those of the last component.
fn budget_of_forty() {
    let cache = Cache::get();
    make_file("a/0");
    make_link(".", "a/self");
    (1..=33).for_each(|n| make_link((n - 1).to_string(), format!("a/{n}")));
    let directory = format!("a/{}", "self/".repeat(8));
    cache.warm(stat(&format!("{directory}0")));
    for (links, errno) in [(32, OK), (33, ELOOP)] {
        let path = format!("{directory}{links}");
        let moved = cache.refuses(stat(&path), errno, "miss_symlink");
        assert!(moved["hits_prefix"] > 0, "{moved:?}");
    }
}

fn protected_symlinks() {
    let cache = Cache::get();
    let protection = Setting::new("/proc/sys/fs/protected_symlinks", "1");
    make_file(FILE);
    make_link("../a/b/c/file", "tmp/link");
    let lookup = stat("tmp/link").by(ALICE);
    let own = |uid| lchown("tmp/link", Some(uid), None).unwrap();

    own(BOB.uid);
    cache.follows(lookup, || chmod("tmp", 0o1777).unwrap(), EACCES);
    own(ALICE.uid);
    cache.follows(lookup, || own(BOB.uid), EACCES);
    give("tmp", BOB, 0o1777);
    cache.follows(lookup, || give("tmp", ALICE, 0o1777), EACCES);

    // Nothing announces the sysctl, so a link that it lets through must not be remembered.
    protection.set("0");
    cache.refuses(lookup, OK, "miss_symlink");
    protection.set("1");
    cache.demand(lookup, EACCES);
}

/// This rule needs the mode and owner of the last directory, which a skipped walk must supply.
fn protected_regular() {
    let cache = Cache::get();
    let _protection = Setting::new("/proc/sys/fs/protected_regular", "1");
    make_file(FILE);
    give(FILE, BOB, 0o666);
    let lookup = open(FILE, libc::O_CREAT | libc::O_WRONLY).by(ALICE);
    assert!(cache.warm_until("hits", lookup).is_found());
    chmod("a/b/c", 0o1777).unwrap();
    assert_eq!(cache.warm_until("hits", lookup), Failed(EACCES));
}

fn nosymfollow() {
    let cache = Cache::get();
    make_file(FILE);
    make_link("b", "a/link");
    mount::bind("a", "alias");
    let forbid = || {
        let tree = File::open("alias").unwrap();
        mount::set_attributes(&tree, libc::MOUNT_ATTR_NOSYMFOLLOW, None).unwrap();
    };
    cache.follows(stat("alias/link/c/file"), forbid, ELOOP);
    cache.warm(stat("a/link/c/file"));
    cache.demand(stat("alias/link/c/file"), ELOOP);
    cache.warm(stat("alias/b/c/file"));
}

const THROUGH_LINK: &str = "fs/link/file";

/// Warms a path through a link on a new mount with `flags`.
fn link_on_mount(flags: u64) -> Cache {
    let cache = Cache::get();
    make_dirs("fs");
    mount::mount("tmpfs", "fs", "tmpfs", flags, "").unwrap();
    make_file("fs/target/file");
    make_link("target", "fs/link");
    cache.warm(stat(THROUGH_LINK));
    cache
}

/// Whether `lookup`, made now, changes the access time of `link`.
pub fn touches(link: &str, lookup: Lookup) -> bool {
    let accessed = || {
        let status = statx(CWD, link, libc::AT_SYMLINK_NOFOLLOW).unwrap();
        (status.stx_atime.tv_sec, status.stx_atime.tv_nsec)
    };
    let before = accessed();
    // File times advance with the timer tick.
    thread::sleep(Duration::from_millis(30));
    assert!(lookup.run().is_found());
    accessed() != before
}

fn remount(flags: u64) {
    mount::change("fs", libc::MS_REMOUNT | libc::MS_BIND | flags).unwrap();
}

fn touches_link() -> bool {
    touches("fs/link", stat(THROUGH_LINK))
}

/// Sets the times of access and of modification, each in seconds and nanoseconds.
pub fn set_times(link: &str, times: [(i64, i64); 2]) {
    let [last_access, last_modification] =
        times.map(|(tv_sec, tv_nsec)| Timespec { tv_sec, tv_nsec });
    let times = Timestamps {
        last_access,
        last_modification,
    };
    utimensat(rustix::fs::CWD, link, &times, AtFlags::SYMLINK_NOFOLLOW).unwrap();
}

/// Makes the access time of `link` so old that relatime must update it.
pub fn backdate(link: &str) {
    set_times(link, [(1, 0); 2]);
}

fn relatime() {
    let cache = link_on_mount(libc::MS_RELATIME);
    touches_link();
    cache.warm(stat(THROUGH_LINK));
    assert!(!touches_link());
    backdate("fs/link");
    assert!(touches_link());
    cache.warm(stat(THROUGH_LINK));
}

fn atime_on_a_read_only_mount() {
    let cache = link_on_mount(libc::MS_RELATIME);
    backdate("fs/link");
    remount(libc::MS_RDONLY);
    cache.warm(stat(THROUGH_LINK));
    assert!(!touches_link());
    assert!(cache.hits(stat(THROUGH_LINK)));
    remount(0);
    assert!(touches_link());
}

/// A hit is possible only within the tick of the last access, so the test starts from `noatime`.
fn strictatime() {
    let cache = link_on_mount(libc::MS_NOATIME);
    assert!(!touches_link());
    assert!(cache.hits(stat(THROUGH_LINK)));
    remount(libc::MS_STRICTATIME);
    for _ in 0..3 {
        cache.demand(stat(THROUGH_LINK), OK);
        assert!(touches_link());
    }
}

/// Each flag has a path that it forbids, which is warm without it, and leaves others hitting.
fn resolve_flags() {
    let cache = Cache::get();
    make_file(FILE);
    make_link("b", "a/relative");
    make_link(absolute("a/b"), "a/absolute");
    mount::bind("a/b", "a/mount");
    let start = File::open("a").unwrap();
    for (flag, path, errno) in [
        (libc::RESOLVE_NO_SYMLINKS, "relative/c/file", ELOOP),
        (libc::RESOLVE_BENEATH, "absolute/c/file", EXDEV),
        (libc::RESOLVE_BENEATH, "../a/b/c/file", EXDEV),
        (libc::RESOLVE_BENEATH, "b/../b/c/file", OK),
        (libc::RESOLVE_IN_ROOT, "absolute/c/file", ENOENT),
        (libc::RESOLVE_NO_XDEV, "mount/c/file", EXDEV),
        (libc::RESOLVE_NO_XDEV, "absolute/c/file", EXDEV),
        (libc::RESOLVE_NO_MAGICLINKS, "relative/c/file", OK),
        (libc::RESOLVE_CACHED, "b/c/file", OK),
    ] {
        let lookup = open(path, O_RDONLY).at(&start);
        cache.warm(lookup);
        cache.demand(lookup.resolve(flag), errno);
        cache.warm(open("b/c/file", O_RDONLY).at(&start).resolve(flag));
    }
}

fn resolve_in_root() {
    let cache = Cache::get();
    make_file("one/b/file");
    make_file("two/b/file");
    make_link("/../b", "one/link");
    make_link("/../b", "two/link");
    for root in ["one", "two"] {
        let start = File::open(root).unwrap();
        for path in ["link/file", "/b/file", "../../b/file"] {
            let lookup = open(path, O_RDONLY).at(&start);
            let found = cache.warm(lookup.resolve(libc::RESOLVE_IN_ROOT));
            assert_eq!(found, stat("b/file").at(&start).run(), "{path}");
            cache.demand(lookup, ENOENT);
        }
    }
}
