// SPDX-License-Identifier: GPL-2.0

//! Negative dentries for the names that a rename, or the unlink of an open file, leaves empty.

use super::{known_missing, miss, unused_negatives};
use crate::support::run;
use harness::{
    fs::{make_dirs, make_file, rename},
    module, mount, tests, Module, Test,
};
use std::{
    fs::{self, File},
    io::read_to_string,
};

pub const TESTS: &[Test] = tests![
    on_ext4,
    on_tmpfs_the_second_time,
    on_xfs,
    on_btrfs,
    not_when_switched_off,
    not_where_a_name_remains,
    not_on_casefolded_ext4,
    not_on_case_insensitive_xfs,
    shadow_asks_the_file_system,
];

const RENAMED: &str = "negative_kept_renamed";
const UNLINKED: &str = "negative_kept_unlinked";

/// Renames `d/old`, and unlinks `d/open` while the returned file is open on it.
fn vacate() -> File {
    make_dirs("d/sub");
    fs::write("d/old", "moved").unwrap();
    fs::write("d/open", "unlinked").unwrap();
    let file = File::open("d/open").unwrap();
    fs::rename("d/old", "d/sub/new").unwrap();
    fs::remove_file("d/open").unwrap();
    file
}

fn both_are_kept() {
    let module = Module::load("");
    let before = unused_negatives();
    let (moved, file) = module.measure(vacate);
    assert_eq!((moved[RENAMED], moved[UNLINKED]), (1, 1));
    assert_eq!(unused_negatives() - before, 2);
    for name in ["d/old", "d/open"] {
        assert!(known_missing(name), "{name}");
        module.warm("hits_negative", || miss(name, 1));
        fs::write(name, "again").unwrap();
        let text = module.warm("hits_whole", || fs::read_to_string(name).unwrap());
        assert_eq!(text, "again");
    }
    assert_eq!(read_to_string(file).unwrap(), "unlinked");
    assert_eq!(fs::read_to_string("d/sub/new").unwrap(), "moved");
    assert_eq!(fs::read_dir("d").unwrap().count(), 3);

    fs::rename("d/sub", "d/elsewhere").unwrap();
    assert!(known_missing("d/sub"));
}

fn on_ext4() {
    both_are_kept();
}

fn on_tmpfs_the_second_time() {
    mount::tmpfs("d");
    let module = Module::load("");
    let (first, _file) = module.measure(vacate);
    assert_eq!((first[RENAMED], first[UNLINKED]), (0, 0));
    let (second, _file) = module.measure(vacate);
    assert_eq!((second[RENAMED], second[UNLINKED]), (1, 1));
    for name in ["d/old", "d/open"] {
        assert!(known_missing(name), "{name}");
        fs::write(name, "again").unwrap();
        assert_eq!(fs::read_to_string(name).unwrap(), "again");
    }
}

fn on_xfs() {
    mount::xfs("d");
    both_are_kept();
}

fn on_btrfs() {
    mount::btrfs("d");
    both_are_kept();
}

fn not_when_switched_off() {
    for params in ["keep_negatives=0", "enabled=0"] {
        let module = Module::load(params);
        let (moved, _file) = module.measure(vacate);
        assert_eq!((moved[RENAMED], moved[UNLINKED]), (0, 0), "{params}");
        assert!(!known_missing("d/old") && !known_missing("d/open"));
    }
}

fn not_where_a_name_remains() {
    let module = Module::load("");
    ["name", "other"].iter().for_each(make_file);
    fs::hard_link("name", "link").unwrap();
    for (to, flags) in [
        ("name", 0),
        ("link", 0),
        ("other", libc::RENAME_EXCHANGE),
        ("new", libc::RENAME_WHITEOUT),
    ] {
        rename("name", to, flags).unwrap();
        assert!(fs::metadata("name").is_ok(), "after a rename to {to}");
    }
    assert!(rename("name", "other", libc::RENAME_NOREPLACE).is_err());
    assert_eq!(module.counter(RENAMED), 0);
}

/// A negative dentry for `d/old` would hide `d/OLD`.
fn case_is_still_ignored() {
    let module = Module::load("");
    let (moved, _file) = module.measure(vacate);
    assert_eq!((moved[RENAMED], moved[UNLINKED]), (0, 0));
    ["d/OLD", "d/OPEN"].iter().for_each(make_file);
    assert!(fs::metadata("d/old").is_ok() && fs::metadata("d/open").is_ok());
}

fn not_on_casefolded_ext4() {
    File::create("image").unwrap().set_len(8 << 20).unwrap();
    run("mkfs.ext4", &["-q", "-O", "casefold", "image"]);
    make_dirs("fs");
    run("mount", &["-o", "loop", "image", "fs"]);
    std::env::set_current_dir("fs").unwrap();
    make_dirs("d");
    run("chattr", &["+F", "d"]);
    case_is_still_ignored();
}

fn not_on_case_insensitive_xfs() {
    mount::format("/dev/vdb", "d", "xfs", &["-fqK", "-n", "version=ci"]);
    case_is_still_ignored();
}

/// Only a damaged directory, with two entries of one name, still has that name after a rename.
fn shadow_asks_the_file_system() {
    ["tree/twice", "tree/TWICE"].iter().for_each(make_file);
    File::create("image").unwrap().set_len(256 << 10).unwrap();
    let features = "^metadata_csum,^has_journal";
    run("mkfs.ext4", &["-qO", features, "-d", "tree", "image"]);
    let mut image = fs::read("image").unwrap();
    let at = image.windows(5).position(|name| name == b"TWICE").unwrap();
    image[at..at + 5].make_ascii_lowercase();
    fs::write("image", image).unwrap();
    make_dirs("d");
    run("mount", &["-o", "loop", "image", "d"]);

    let module = Module::load("shadow=1");
    let (moved, _file) = module.measure(vacate);
    assert_eq!(moved["negative_verified"], 2);
    assert_eq!(moved["shadow_mismatches"], 0);
    assert!(known_missing("d/old") && known_missing("d/open"));

    let (moved, ()) = module.measure(|| fs::rename("d/twice", "d/once").unwrap());
    assert_eq!((moved["shadow_mismatches"], moved[RENAMED]), (1, 0));
    assert!(fs::metadata("d/twice").is_ok());
    // The runner would take this mismatch for a failure.
    module::rmmod().unwrap();
}
