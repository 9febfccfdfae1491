// SPDX-License-Identifier: GPL-2.0

//! Negative dentries for the names that a rename, or the unlink of an open file, leaves empty.

use super::{create_and_unlink, known_missing, miss, names, unused_negatives};
use crate::support::{case_insensitive_xfs, in_directory, require, run, Setting};
use harness::{
    fs::{make_dirs, make_file, make_files, rename},
    mount, tests, Module, Test,
};
use std::{
    fs::{self, File},
    io::read_to_string,
};

pub const TESTS: &[Test] = tests![
    on_ext4 = both_are_kept(),
    not_for_a_name_used_once,
    not_on_tmpfs,
    on_xfs,
    on_btrfs,
    not_when_switched_off,
    not_against_the_sysctl,
    not_where_a_name_remains,
    not_on_casefolded_ext4,
    not_on_case_insensitive_xfs,
    shadow_asks_the_file_system,
];

pub(super) const RENAMED: &str = "negative_kept_renamed";
const UNLINKED: &str = "negative_kept_unlinked";

/// Renames `d/old`, and unlinks `d/open` while the returned file is open on it.
fn vacate_once() -> File {
    make_dirs("d/sub");
    fs::write("d/old", "moved").unwrap();
    fs::write("d/open", "unlinked").unwrap();
    let file = File::open("d/open").unwrap();
    fs::rename("d/old", "d/sub/new").unwrap();
    fs::remove_file("d/open").unwrap();
    file
}

/// The same twice, so that the names have come back.
fn vacate() -> File {
    vacate_once();
    vacate_once()
}

/// Demands that [`vacate`] has `module` keep `count` dentries of each kind.
#[track_caller]
pub(super) fn vacate_keeping(module: &Module, count: i64) -> File {
    let (moved, file) = module.measure(vacate);
    assert_eq!((moved[RENAMED], moved[UNLINKED]), (count, count));
    file
}

fn both_are_kept() {
    let module = Module::load("");
    let before = unused_negatives();
    let file = vacate_keeping(&module, 1);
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

    for (from, to) in [
        ("d/sub", "d/else"),
        ("d/else", "d/sub"),
        ("d/sub", "d/else"),
    ] {
        fs::rename(from, to).unwrap();
    }
    assert!(known_missing("d/sub"));
}

fn not_for_a_name_used_once() {
    let module = Module::load("");
    let before = unused_negatives();
    for name in names("temporary", 300) {
        make_file(&name);
        fs::rename(&name, "target").unwrap();
        let _file = File::create(name.clone() + "-open").unwrap();
        fs::remove_file(name + "-open").unwrap();
    }
    // A name is now and then mistaken for one that has been seen.
    assert!(module.counter(RENAMED) + module.counter(UNLINKED) < 4);
    assert!(unused_negatives() - before < 4);
}

/// A miss there needs none.
fn not_on_tmpfs() {
    mount::tmpfs("d");
    vacate_keeping(&Module::load(""), 0);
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
        let _file = vacate_keeping(&Module::load(params), 0);
        assert!(!known_missing("d/old") && !known_missing("d/open"));
    }
}

/// `fs.dentry-negative` asks that a removal leave no dentry.
fn not_against_the_sysctl() {
    const SYSCTL: &str = "/proc/sys/fs/dentry-negative";
    require("fs.dentry-negative", libc::ENOENT, fs::metadata(SYSCTL));
    let module = Module::load("");
    let setting = Setting::new(SYSCTL, "0");
    for (value, kept) in [("0", 1), ("1", 0)] {
        setting.set(value);
        in_directory(value, || {
            let _file = vacate_keeping(&module, kept);
            (0..3).for_each(|_| create_and_unlink("d/closed"));
            for name in ["d/old", "d/open", "d/closed"] {
                assert_eq!(known_missing(name), kept == 1, "{name}");
            }
        });
    }
}

fn not_where_a_name_remains() {
    let module = Module::load("");
    make_files(["name", "other"]);
    fs::hard_link("name", "link").unwrap();
    for (to, flags) in [
        ("name", 0),
        ("link", 0),
        ("other", libc::RENAME_EXCHANGE),
        ("new", libc::RENAME_WHITEOUT),
    ] {
        (0..2).for_each(|_| rename("name", to, flags).unwrap());
        assert!(fs::metadata("name").is_ok(), "after a rename to {to}");
    }
    assert!(rename("name", "other", libc::RENAME_NOREPLACE).is_err());
    assert_eq!(module.counter(RENAMED), 0);
}

/// A negative dentry for `d/old` would hide `d/OLD`.
fn case_is_still_ignored() {
    let _file = vacate_keeping(&Module::load(""), 0);
    make_files(["d/OLD", "d/OPEN"]);
    assert!(fs::metadata("d/old").is_ok() && fs::metadata("d/open").is_ok());
}

fn not_on_casefolded_ext4() {
    mount::format(
        "/dev/vdb",
        "fs",
        "ext4",
        &["-qF", "-N1024", "-Enodiscard", "-Jsize=4", "-Ocasefold"],
    );
    std::env::set_current_dir("fs").unwrap();
    make_dirs("d");
    run("chattr", &["+F", "d"]);
    case_is_still_ignored();
}

fn not_on_case_insensitive_xfs() {
    case_insensitive_xfs("d");
    case_is_still_ignored();
}

fn shadow_asks_the_file_system() {
    let module = Module::load("shadow=1");
    let (moved, _file) = module.measure(vacate);
    assert_eq!(moved["negative_verified"], 2);
    assert_eq!(moved["shadow_mismatches"], 0);
    assert!(known_missing("d/old") && known_missing("d/open"));
}
