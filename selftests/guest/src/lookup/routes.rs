// SPDX-License-Identifier: GPL-2.0

//! What each hit does anew, because it depends on the walker: mounts, capabilities, and the side
//! effects of leaving RCU mode.

use super::{
    creds::without_dac_capabilities,
    symlinks::{backdate, set_times},
};
use crate::support::{
    absolute, give, open, stat, Answer::Failed, Cache, Lookup, Namespace, ALICE, BOB, FILE, OK,
    WRONG_ANSWER,
};
use harness::{
    fs::{make_dirs, make_file, make_files, make_link},
    in_child,
    mount::{self, umount},
    sys::errno,
    tests, Test,
};
use libc::{EACCES, EAGAIN, ELOOP, ENOTDIR, EXDEV, MS_BIND, MS_RDONLY, MS_REMOUNT};
use rustix::mount::{open_tree, OpenTreeFlags};
use std::fs::{self, File};

pub const TESTS: &[Test] = tests![
    a_new_namespace_starts_warm,
    sandboxes_mount_on_a_cached_directory,
    dotdot_follows_the_walkers_mounts,
    a_link_mounted_on_itself_uncovers_nothing,
    capability_is_asked_for_at_each_hit,
    capability_marks_the_task,
    expiry_after_enotdir,
    expiry_after_a_due_link,
    expiry_of_a_mount_past_the_answer,
    links_count_once_after_a_due_link,
    links_count_once_after_an_overlay_link,
    links_count_twice_in_rcu_mode,
    two_users_on_an_idmapped_overlay,
];

fn a_new_namespace_starts_warm() {
    let cache = Cache::get();
    mount::tmpfs("a/b");
    make_file(FILE);
    make_link(absolute("a/b"), "link");
    let path = absolute(FILE);
    let lookups = [FILE, &path, "a/b/../b/c/file", "link/c/file"].map(stat);
    let outside = lookups.map(|lookup| cache.warm(lookup));
    mount::in_new_namespace(|| {
        for (lookup, outside) in lookups.into_iter().zip(outside) {
            assert!(cache.hits(lookup), "{lookup:?}");
            let inside = cache.demand(lookup, OK);
            assert_ne!(inside.found().mount, outside.found().mount);
        }
    });
}

/// Only the first mount there ends the entries of others.
fn sandboxes_mount_on_a_cached_directory() {
    let cache = Cache::get();
    make_file(FILE);
    let sandbox = || {
        mount::in_new_namespace(|| cache.follows(stat(FILE), || mount::tmpfs("a/b"), libc::ENOENT));
    };
    sandbox();
    cache.warm(stat(FILE));
    for _ in 0..3 {
        sandbox();
        assert!(cache.hits(stat(FILE)));
    }
}

/// The start is one dentry, seen through two mounts that have different parents.
fn dotdot_follows_the_walkers_mounts() {
    let cache = Cache::get();
    make_files(["one/x/file", "two/x/file", "shared/file"]);
    let starts = ["one/in", "two/in"].map(|place| {
        mount::bind("shared", place);
        File::open(place).unwrap()
    });
    let lookups = starts.each_ref().map(|start| stat("../x/file").at(start));
    let [one, two] = lookups.map(|lookup| cache.warm(lookup));
    assert_eq!(
        [one, two],
        ["one/x/file", "two/x/file"].map(|path| stat(path).run())
    );
    assert!(lookups.iter().all(|&lookup| cache.hits(lookup)));
}

/// The body of a link is walked on the mount of its directory, not on one of the link alone.
fn a_link_mounted_on_itself_uncovers_nothing() {
    let cache = Cache::load("");
    make_file("top/real/covered/secret");
    make_link("real", "top/link");
    mount::tmpfs("top/real/covered");
    let outer = Namespace::current();
    let inner = Namespace::fork();
    let flags = OpenTreeFlags::OPEN_TREE_CLONE | OpenTreeFlags::AT_SYMLINK_NOFOLLOW;
    let link = open_tree(rustix::fs::CWD, "top/link", flags).unwrap();
    mount::attach(&link.into(), "top/link").unwrap();

    outer.enter();
    cache.warm_until("hits_prefix", stat("top/link/covered"));
    inner.enter();
    cache.demand(stat("top/link/covered/secret"), libc::ENOENT);
}

fn private_tree() -> Cache {
    make_file(FILE);
    give("a", ALICE, 0o700);
    give("a/b/c", BOB, 0o700);
    let cache = Cache::get();
    cache.warm(stat(FILE));
    cache
}

/// The two sets of creds share a PCC, since they differ only in capabilities.
fn capability_is_asked_for_at_each_hit() {
    let cache = private_tree();
    cache.warm_missing(stat("a/b/c/missing"), libc::ENOENT);
    let in_memory = open(FILE, libc::O_PATH).resolve(libc::RESOLVE_CACHED);
    cache.warm(in_memory);
    without_dac_capabilities(|| {
        assert_eq!(in_memory.run(), Failed(EAGAIN), "{WRONG_ANSWER}");
        for path in [FILE, "a/b/c/missing", "a/b/c/unseen"] {
            assert_eq!(stat(path).run(), Failed(EACCES), "{WRONG_ANSWER}");
        }
    });
    cache.warm(stat(FILE));
}

/// `PF_SUPERPRIV` ends up in process accounting. A new process starts without it.
fn capability_marks_the_task() {
    let cache = private_tree();
    make_file("public/b/file");
    cache.warm(stat("public/b/file"));
    let is_marked = || {
        let status = fs::read_to_string("/proc/self/stat").unwrap();
        let flags = status.rsplit(')').next().unwrap().split(' ').nth(7);
        flags.unwrap().parse::<u32>().unwrap() & 0x100 != 0
    };
    let marks = |path| in_child(|| (cache.hits(stat(path)), is_marked()));
    assert_eq!(marks("public/b/file"), (true, false));
    assert_eq!(marks(FILE), (true, true), "{WRONG_ANSWER}");
}

fn bind_read_only(source: &str, target: &str) {
    mount::bind(source, target);
    mount::change(target, MS_REMOUNT | MS_BIND | MS_RDONLY).unwrap();
}

/// Demands that `lookup`, which is warm, keeps the mount at `target` from expiring.
#[track_caller]
fn counts_as_a_use(target: &str, lookup: Lookup) {
    let expire = || errno(umount(target, libc::MNT_EXPIRE));
    assert_eq!(expire(), EAGAIN);
    for _ in 0..40 {
        lookup.run();
        assert_eq!(expire(), EAGAIN, "{WRONG_ANSWER}");
    }
    assert_eq!(expire(), OK);
}

fn expiry_after_enotdir() {
    make_file("source/file");
    mount::bind("source", "mount");
    let lookup = stat("mount/file/name");
    Cache::get().warm_missing(lookup, ENOTDIR);
    counts_as_a_use("mount", lookup);
}

/// Makes `mount/due`, a link to `target` whose atime is due for ever.
fn due_link(target: &str) {
    make_link(target, "source/due");
    backdate("source/due");
    bind_read_only("source", "mount");
}

fn expiry_after_a_due_link() {
    make_file("outside");
    due_link("../outside");
    Cache::get().warm(stat("mount/due"));
    counts_as_a_use("mount", stat("mount/due"));
}

/// The answer ends before the mount, which only the rest of the walk crosses. That has left RCU mode.
fn expiry_of_a_mount_past_the_answer() {
    make_dirs("outside");
    due_link("../outside");
    mount::new("ramfs", "outside/target", "ramfs", "");
    make_file("elsewhere/file");
    make_link("../../elsewhere/file", "outside/target/away");
    fresh("outside/target/away");
    let lookup = stat("mount/due/target/away");
    Cache::get().warm_until("partial_hits", lookup);
    counts_as_a_use("outside/target", lookup);
}

/// Gives a link an atime that is not due.
fn fresh(link: &str) {
    set_times(link, [(i32::MAX.into(), 0), (0, libc::UTIME_OMIT)]);
}

/// Makes `many` in `directory`, which follows 25 links and stays where it is.
fn many_links(directory: &str) {
    for (name, target) in [("here", ".".into()), ("many", "here/".repeat(24))] {
        make_link(target, format!("{directory}/{name}"));
        fresh(&format!("{directory}/{name}"));
    }
}

/// `..` out of the mount starts an RCU walk again, which then counts every link a second time.
#[track_caller]
fn leaving_gives(first: &str, errno: i32) {
    let (cache, start) = (Cache::get(), File::open("mount").unwrap());
    let path = format!("{first}/many");
    let leaving = format!("{path}/..");
    let confined = |path| {
        open(path, libc::O_RDONLY)
            .resolve(libc::RESOLVE_NO_XDEV)
            .at(&start)
    };
    // This makes the entry for the first link, which the other path then hits as an ancestor.
    cache.warm_until("hits_prefix", confined(&path));
    let (moved, _) = cache.measure(|| cache.demand(confined(&leaving), errno));
    assert!(moved["hits_prefix"] > 0, "{moved:?}");
}

fn links_count_once_after_a_due_link() {
    many_links("source");
    due_link(".");
    leaving_gives("due", EXDEV);
}

fn links_count_once_after_an_overlay_link() {
    many_links("lower");
    mount::overlay("lower", "upper", "mount", "");
    leaving_gives("here", EXDEV);
}

fn links_count_twice_in_rcu_mode() {
    many_links("source");
    bind_read_only("source", "mount");
    leaving_gives("here", ELOOP);
}

/// The owner's walk stays in RCU mode. The other's leaves it for an ACL, so each has an entry.
fn two_users_on_an_idmapped_overlay() {
    make_file("image/a/b/c/file");
    let users = harness::process::user_namespace("0 1000 1");
    mount::idmapped("image", "lower", &users);
    mount::overlay("lower", "upper", "merged", "");
    let cache = Cache::get();
    let lookups = [ALICE, BOB].map(|user| stat("merged/a/b/c/file").by(user));
    lookups
        .into_iter()
        .for_each(|lookup| _ = cache.warm(lookup));
    let (moved, ()) =
        cache.measure(|| assert!(lookups.repeat(20).iter().all(|&one| cache.hits(one))));
    assert_eq!(moved["fills"], 0);
}
