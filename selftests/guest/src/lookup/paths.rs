// SPDX-License-Identifier: GPL-2.0

//! Where a path starts, how it is spelled, and how much of it an entry covers.

use crate::support::{
    absolute, in_directory, lstat, open, stat, Answer::Failed, Cache, ALICE, FILE, OK,
};
use harness::{
    fs::{chmod, make_dirs, make_file, make_files, rename},
    mount, tests, Test,
};
use libc::{EACCES, EISDIR, ENAMETOOLONG, ENOENT, ENOTDIR, O_CREAT, O_DIRECTORY, O_RDONLY};
use std::fs::{self, File};

pub const TESTS: &[Test] = tests![
    absolute_path,
    working_directories,
    directory_descriptors,
    removed_start,
    across_mounts,
    whole_path_in_one_probe,
    other_names_in_a_known_directory,
    below_a_known_ancestor,
    single_names_are_not_counted,
    doubled_slashes,
    trailing_slashes,
    open_flags_keep_their_rules,
    every_length,
    sixty_four_components,
    too_long_to_cache,
];

fn absolute_path() {
    make_file(FILE);
    let path = absolute(FILE);
    let close = || chmod(".", 0o700).unwrap();
    Cache::get().follows(stat(&path).by(ALICE), close, EACCES);
}

fn working_directories() {
    let cache = Cache::get();
    let [one, two] = ["one", "two"].map(|directory| {
        in_directory(directory, || {
            make_file(FILE);
            cache.warm(stat(FILE))
        })
    });
    assert_ne!(one, two);
    for directory in ["one", "two"] {
        assert!(in_directory(directory, || cache.hits(stat(FILE))));
    }
    cache.demand(stat(FILE), ENOENT);
}

/// What lies above the start is no part of the walk.
fn directory_descriptors() {
    let cache = Cache::get();
    make_file("one/a/b/file");
    make_file("two/a/b/file");
    let [one, two] = ["one/a", "two/a"].map(|path| File::open(path).unwrap());
    let lookup = stat("b/file").by(ALICE);
    assert_ne!(cache.warm(lookup.at(&one)), cache.warm(lookup.at(&two)));
    assert!(cache.hits(lookup.at(&one)));

    chmod("one", 0o700).unwrap();
    rename("one/a", "one/moved", 0).unwrap();
    cache.demand(lookup.at(&one), OK);
    let close = || chmod("one/moved", 0o700).unwrap();
    cache.follows(lookup.at(&one), close, EACCES);
    let file = File::open("two/a/b/file").unwrap();
    cache.demand(lookup.at(&file), ENOTDIR);
}

fn removed_start() {
    make_file(FILE);
    let start = File::open("a").unwrap();
    let replace = || {
        fs::remove_dir_all("a").unwrap();
        make_file(FILE);
    };
    Cache::get().follows(stat("b/c/file").at(&start), replace, ENOENT);
}

fn across_mounts() {
    make_file("ext4/c/file");
    mount::tmpfs("a");
    mount::bind("ext4", "a/b");
    let found = Cache::get().warm(stat(FILE)).found();
    assert_eq!(found.inode, stat("ext4/c/file").run().found().inode);
    assert_eq!(found.mount, stat("a/b").run().found().mount);
}

fn whole_path_in_one_probe() {
    let cache = Cache::get();
    make_file(FILE);
    for lookup in [stat(FILE), lstat(FILE), open(FILE, O_RDONLY), stat("a/b/c")] {
        cache.warm(lookup);
        let (moved, ()) = cache.measure(|| (0..50).for_each(|_| assert!(lookup.run().is_found())));
        let counts = ["hits_whole", "hits", "misses"].map(|name| moved[name]);
        assert_eq!(counts, [50, 50, 0], "{lookup:?}");
    }
}

fn other_names_in_a_known_directory() {
    let cache = Cache::load("");
    make_file(FILE);
    make_file("a/b/c/sibling");
    cache.warm(stat(FILE));
    for (path, errno) in [("a/b/c/sibling", OK), ("a/b/c/missing", ENOENT)] {
        assert_eq!(cache.count(stat(path))["hits_prefix"], 1, "{path}");
        cache.demand(stat(path), errno);
    }
}

fn below_a_known_ancestor() {
    let cache = Cache::load("");
    let paths = ["a/b/c/one/file", "a/b/c/two/three/file"];
    paths.into_iter().chain([FILE]).for_each(make_file);
    cache.warm(stat(FILE).by(ALICE));
    for path in paths {
        assert_eq!(cache.count(stat(path).by(ALICE))["hits_prefix"], 1);
        cache.demand(stat(path).by(ALICE), OK);
    }

    make_file("a/b/c/private/file");
    chmod("a/b/c/private", 0o700).unwrap();
    let private = stat("a/b/c/private/file").by(ALICE);
    assert_eq!(cache.count(private)["hits_prefix"], 1);
    cache.demand(private, EACCES);
}

fn single_names_are_not_counted() {
    let cache = Cache::get();
    make_file("file");
    let (moved, _) = cache.measure(|| cache.demand(stat("file"), OK));
    assert_eq!([moved["hits"], moved["fills"], moved["miss_cold"]], [0; 3]);
}

fn doubled_slashes() {
    let cache = Cache::get();
    make_file(FILE);
    let rooted = format!("//{}", absolute("/a//b/c/file"));
    for path in ["a//b/c/file", "a/b/c//file", "a///b////c/////file", &rooted] {
        assert_eq!(cache.warm(stat(path)), stat(FILE).run(), "{path}");
        cache.follows(stat(path), || rename("a/b", "x", 0).unwrap(), ENOENT);
        rename("x", "a/b", 0).unwrap();
    }
}

fn trailing_slashes() {
    let cache = Cache::get();
    make_file(FILE);
    cache.warm(stat(FILE));
    for path in ["a/b/c/", "a/b/c///"] {
        assert_eq!(cache.warm(stat(path)), stat("a/b/c").run());
    }
    for path in ["a/b/c/file/", "a/b/c/file//"] {
        assert_eq!(cache.warm_until("hits_whole", stat(path)), Failed(ENOTDIR));
        cache.demand(open(path, O_RDONLY), ENOTDIR);
    }
    cache.demand(open("a/b/c/new/", O_CREAT), EISDIR);
    cache.demand(stat(FILE), OK);
}

fn open_flags_keep_their_rules() {
    let cache = Cache::get();
    make_file(FILE);
    cache.warm(open(FILE, O_RDONLY).by(ALICE));
    cache.warm(open("a/b/c", O_RDONLY).by(ALICE));
    for (path, flags, errno) in [
        (FILE, libc::O_WRONLY, EACCES),
        (FILE, libc::O_TRUNC, EACCES),
        (FILE, libc::O_NOATIME, libc::EPERM),
        (FILE, O_DIRECTORY, ENOTDIR),
        (FILE, O_CREAT | libc::O_EXCL, libc::EEXIST),
        (FILE, O_CREAT, OK),
        (FILE, libc::O_PATH, OK),
        ("a/b/c", libc::O_WRONLY, EISDIR),
        ("a/b/c", libc::O_TMPFILE | libc::O_WRONLY, EACCES),
        ("a/b/c/new", O_CREAT, EACCES),
    ] {
        let lookup = open(path, flags).by(ALICE);
        let (moved, _) = cache.measure(|| cache.demand(lookup, errno));
        assert!(moved["hits"] > 0, "{lookup:?}: {moved:?}");
    }
    let close = || chmod(FILE, 0o600).unwrap();
    cache.follows(open(FILE, O_RDONLY).by(ALICE), close, EACCES);
}

/// Paths are hashed a word at a time, so the slash and the end take every place in one.
fn every_length() {
    let cache = Cache::get();
    for length in (1..=17).chain([255]) {
        let name = "n".repeat(length);
        let paths = ["x", "y"].map(|last| format!("{name}/{}{last}", &name[1..]));
        make_files(&paths);
        assert_ne!(cache.warm(stat(&paths[0])), cache.warm(stat(&paths[1])));
    }
    cache.demand(stat(&format!("n/{}", "n".repeat(256))), ENAMETOOLONG);
}

fn sixty_four_components() {
    let path = "d/".repeat(63) + "file";
    make_file(&path);
    let close = || chmod("d/".repeat(60), 0o700).unwrap();
    Cache::get().follows(stat(&path).by(ALICE), close, EACCES);
}

fn too_long_to_cache() {
    let cache = Cache::get();
    let many_bytes = format!("{}/", "n".repeat(250)).repeat(8);
    let many_components = "d/".repeat(300);
    for path in [many_bytes, many_components] {
        make_dirs(&path);
        cache.refuses(stat(&path), OK, "miss_too_long");
    }
}
