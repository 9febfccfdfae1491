// SPDX-License-Identifier: GPL-2.0

//! Several views of one tree, all cached at once, and changes to the mount table.

use crate::support::{
    absolute, give, in_root, open, require, stat,
    Answer::{Failed, Found},
    Cache, Namespace, ALICE, BOB, FILE, OK,
};
use harness::{
    fs::{chmod, make_dirs, make_file, rename},
    in_child,
    mount::{self, umount},
    process::{enter, linger, unshare, user_namespace},
    tests, Test, User,
};
use libc::{EACCES, ENOENT, MS_BIND, MS_REMOUNT, O_WRONLY};
use std::fs::{self, File};

pub const TESTS: &[Test] = tests![
    bind_aliases,
    each_alias_has_its_flags,
    namespaces,
    chroots,
    pivot_root,
    idmapped,
    idmapping_replaced,
    map_written_late,
    stacked,
    file_over_file,
    moved,
    propagated,
    mountpoint_removed_in_another_namespace,
    umount_is_not_held_up,
];

fn bind_aliases() {
    let cache = Cache::get();
    make_file(FILE);
    mount::bind("a", "x");
    mount::bind("a/b", "y");
    let aliases = [FILE, "x/b/c/file", "y/c/file"].map(|path| stat(path).by(ALICE));
    let [a, x, y] = aliases.map(|alias| cache.warm(alias).found());
    assert!(a.inode == x.inode && x.inode == y.inode);
    assert!(a.mount != x.mount && x.mount != y.mount);
    assert!(aliases.iter().all(|&alias| cache.hits(alias)));

    chmod("y/c", 0o700).unwrap();
    for alias in aliases {
        cache.demand(alias, EACCES);
    }
}

fn each_alias_has_its_flags() {
    let cache = Cache::get();
    make_file(FILE);
    mount::bind("a", "x");
    let (original, alias) = (open(FILE, O_WRONLY), open("x/b/c/file", O_WRONLY));
    let protect = || mount::change("x", MS_REMOUNT | MS_BIND | libc::MS_RDONLY).unwrap();
    cache.follows(alias, protect, libc::EROFS);
    cache.warm(original);
    assert_eq!(cache.warm_until("hits_whole", alias), Failed(libc::EROFS));
    assert!(cache.hits(original));
}

fn namespaces() {
    let cache = Cache::get();
    make_file(FILE);
    let path = absolute(FILE);
    let outer = Namespace::current();
    let inner = Namespace::fork();
    mount::tmpfs("a/b");
    make_file(FILE);

    let [outside, inside] = [&outer, &inner].map(|namespace| {
        namespace.enter();
        cache.warm(stat(&path)).found()
    });
    assert_ne!(outside.device, inside.device);
    for (namespace, wanted) in [(&outer, outside), (&inner, inside)] {
        namespace.enter();
        assert!(cache.hits(stat(&path)));
        assert_eq!(stat(&path).run(), Found(wanted));
    }
}

fn chroots() {
    let cache = Cache::get();
    make_file("one/a/file");
    make_file("two/a/file");
    let lookup = stat("/a/file");
    let [one, two] = ["one", "two"].map(|root| in_root(root, || cache.warm(lookup)));
    assert_ne!(one, two);
    for root in ["one", "two"] {
        assert!(in_root(root, || cache.hits(lookup)));
    }
    cache.demand(lookup, ENOENT);
}

fn pivot_root() {
    let cache = Cache::get();
    mount::tmpfs("new");
    make_dirs("new/old");
    make_file("new/mnt/ext4");
    let old_root = File::open("/").unwrap();
    cache.warm(stat("../mnt/ext4").at(&old_root));
    let pivot = || mount::pivot_root("new", "new/old").unwrap();
    cache.follows(stat("/mnt/ext4"), pivot, OK);
    let through_old_root = cache.demand(stat("../mnt/ext4").at(&old_root), OK);
    assert_eq!(through_old_root, cache.warm(stat("/mnt/ext4")));
}

/// On disk the directory is Alice's. Through the mapped mount it is Bob's.
fn idmapped() {
    let cache = Cache::get();
    make_file(FILE);
    give("a/b", ALICE, 0o700);
    mount::idmapped("a", "mapped", &user_namespace("0 0 1\n1000 1001 1"));
    let (plain, mapped) = (stat(FILE), stat("mapped/b/c/file"));
    cache.warm(plain.by(ALICE));
    cache.warm(mapped.by(BOB));
    cache.demand(plain.by(BOB), EACCES);
    cache.demand(mapped.by(ALICE), EACCES);
    assert!(cache.hits(plain.by(ALICE)) && cache.hits(mapped.by(BOB)));

    // A detached mount can be walked before it is given its map.
    let tree = mount::clone_tree("a").unwrap();
    let map = || {
        let users = user_namespace("0 0 1\n1000 1001 1");
        mount::set_attributes(&tree, libc::MOUNT_ATTR_IDMAP, Some(&users)).unwrap();
    };
    cache.follows(stat("b/c/file").at(&tree).by(ALICE), map, EACCES);
}

/// Each clone starts at the same dentry, and its idmapping may have the address of the last one's.
fn idmapping_replaced() {
    let cache = Cache::get();
    make_file(FILE);
    give("a/b", ALICE, 0o700);
    let users = [ALICE, BOB, User::new(1002)];
    let giving_to = |user: User| user_namespace(&format!("0 0 1\n1000 {} 1", user.uid));
    mount::idmapped("a", "mapped", &giving_to(BOB));
    let original = stat("mapped/b/c/file").by(BOB);
    cache.warm(original);

    for owner in users.repeat(2) {
        let map = (owner.uid != ALICE.uid).then(|| giving_to(owner));
        let tree = mount::clone_remapped("mapped", map.as_ref());
        let tree = require("open_tree_attr", libc::ENOSYS, tree);
        let lookup = stat("b/c/file").at(&tree);
        for other in users.into_iter().filter(|user| user.uid != owner.uid) {
            cache.demand(lookup.by(other), EACCES);
        }
        cache.warm(lookup.by(owner));
        cache.demand(original, OK);
    }
}

/// Until a file system's user namespace has its gid map, no one is in the group of its root.
fn map_written_late() {
    let cache = Cache::get();
    make_dirs("late");
    let owner = linger(|| {
        unshare(libc::CLONE_NEWUSER | libc::CLONE_NEWNS).unwrap();
        fs::write("/proc/self/uid_map", "0 0 1").unwrap();
        mount::mount("tmpfs", "late", "tmpfs", 0, "mode=0707").unwrap();
    });
    let proc = |name: &str| format!("/proc/{}/{name}", owner.pid());
    let outer = Namespace::current();
    let mapper = user_namespace("0 1000 1");
    let inner = File::open(proc("ns/mnt")).unwrap();
    enter(&inner).unwrap();
    let tree = mount::clone_tree(absolute("late")).unwrap();
    outer.enter();
    mount::set_attributes(&tree, libc::MOUNT_ATTR_IDMAP, Some(&mapper)).unwrap();

    let lookup = stat("./.").at(&tree).by(User { gid: 1000, ..BOB });
    cache.refuses(lookup, OK, "miss_filesystem");
    fs::write(proc("gid_map"), "0 0 1").unwrap();
    cache.demand(lookup, EACCES);
    cache.warm(stat("./.").at(&tree).by(BOB));
}

fn stacked() {
    let cache = Cache::get();
    make_file(FILE);
    let cover = || {
        mount::tmpfs("a/b");
        make_file(FILE);
    };
    cache.follows(stat(FILE), cover, OK);
    cache.follows(stat(FILE), cover, OK);
    cache.follows(stat(FILE), || umount("a/b", 0).unwrap(), OK);
    cache.follows(stat(FILE), || umount("a/b", 0).unwrap(), OK);
}

fn file_over_file() {
    let cache = Cache::get();
    make_file(FILE);
    make_file("other");
    let cover = || mount::mount("other", FILE, "", MS_BIND, "").unwrap();
    cache.follows(stat(FILE), cover, OK);
    cache.follows(stat(FILE), || umount(FILE, 0).unwrap(), OK);
}

fn moved() {
    let cache = Cache::get();
    make_dirs("x/b");
    mount::tmpfs("a/b");
    make_file(FILE);
    cache.warm_missing(stat("x/b/c/file"), ENOENT);
    let move_it = || mount::mount("a/b", "x/b", "", libc::MS_MOVE, "").unwrap();
    cache.follows(stat(FILE), move_it, ENOENT);
    cache.demand(stat("x/b/c/file"), OK);
}

/// The mount and the umount are both made in another namespace.
fn propagated() {
    let cache = Cache::get();
    make_file(FILE);
    mount::bind("a", "a");
    mount::change("a", libc::MS_SHARED).unwrap();
    let in_peer = |change: fn()| {
        in_child(|| {
            unshare(libc::CLONE_NEWNS).unwrap();
            change();
        });
    };
    let cover = || in_peer(|| mount::bind("/mnt/ext4", "a/b"));
    cache.follows(stat(FILE), cover, ENOENT);
    cache.follows(stat(FILE), || in_peer(|| umount("a/b", 0).unwrap()), OK);
}

/// A directory that is a mountpoint only elsewhere can be renamed and removed.
fn mountpoint_removed_in_another_namespace() {
    let cache = Cache::get();
    let outer = Namespace::current();
    let inner = Namespace::fork();
    mount::tmpfs("a/b");
    make_file(FILE);
    let outside = |change: fn()| {
        outer.enter();
        change();
        inner.enter();
    };
    let rename_it = || outside(|| rename("a/b", "a/x", 0).unwrap());
    cache.follows(stat(FILE), rename_it, ENOENT);
    let remove_it = || outside(|| fs::remove_dir("a/x").unwrap());
    cache.follows(stat("a/x/c/file"), remove_it, ENOENT);
}

fn umount_is_not_held_up() {
    mount::tmpfs("a/b");
    make_file(FILE);
    Cache::get().follows(stat(FILE), || umount("a/b", 0).unwrap(), ENOENT);
}
