// SPDX-License-Identifier: GPL-2.0

//! Misses on tmpfs and devtmpfs: those that need no dentry, and the few dentries that are kept.

use super::{eventually, known_missing, miss, names, round, unused_negatives};
use harness::{
    fs::{make_dirs, make_file, make_files, openat, rename, CWD},
    mount, process,
    sys::{check, errno},
    system::dentries,
    tests, Module, Test,
};
use std::{
    fs::{self, File},
    os::{
        fd::AsRawFd,
        unix::{fs::symlink, net::UnixListener},
    },
};

pub const TESTS: &[Test] = tests![
    a_miss_needs_no_dentry,
    other_errors_stay,
    a_rename_hides_no_name,
    a_miss_keeps_a_mount_from_expiring,
    a_miss_keeps_a_symlink_from_expiring,
    only_a_dentry_is_cached,
    kept_at_the_second_miss,
    many_misses_leave_none,
    switching_off_frees_them,
    unloading_frees_them,
    every_creation_is_seen,
    a_device_node_appears,
    listing_order_is_unchanged,
    they_hold_nothing_up,
    below_an_overlay,
    procfs_is_left_alone,
    sysfs_keeps_its_own,
    shadow_checks_each_use,
];

const KEPT: &str = "negative_kept_in_memory";
const ANSWERED: &str = "negative_answered";
/// The most that a directory keeps.
const FEW: usize = 7;

/// Loads the module, and mounts a tmpfs at `t`.
fn set_up(params: &str) -> Module {
    mount::tmpfs("t");
    Module::load(params)
}

/// Shadow mode has every miss make a dentry.
fn set_up_to_answer() -> Module {
    set_up("shadow=0")
}

#[track_caller]
fn keep(path: &str) {
    let module = Module::attach();
    miss(path, 2);
    let (moved, is_known) = module.measure(|| known_missing(path));
    assert!(is_known && moved[ANSWERED] == 0, "{path} was not kept");
}

fn a_miss_needs_no_dentry() {
    let module = set_up_to_answer();
    let (moved, ()) = module.measure(|| round(&names("t/name", 200)));
    // A name is now and then mistaken for one that has been seen.
    assert!(moved[ANSWERED] > 195 && moved[KEPT] < 5, "{moved:?}");
    make_file("t/name7");
    assert!(fs::metadata("t/name7").is_ok());
    module.set("keep_negatives", 0);
    assert_eq!(module.measure(|| miss("t/other", 3)).0[ANSWERED], 0);
}

fn other_errors_stay() {
    let module = set_up_to_answer();
    let long = format!("t/{}", "n".repeat(255));
    assert_eq!(module.measure(|| miss(&long, 1)).0[ANSWERED], 1);
    assert_eq!(errno(fs::metadata(long + "n")), libc::ENAMETOOLONG);
    assert_eq!(errno(File::create("t/absent/name")), libc::ENOENT);
    assert!(openat(CWD, "t/new", libc::O_CREAT).is_ok());
}

/// The name is replaced again and again, and so moves between chains of the hash table.
fn a_rename_hides_no_name() {
    let module = set_up_to_answer();
    make_file("t/name");
    let renamer = process::spawn(|| {
        for name in names("t/new", 1500) {
            make_file(&name);
            fs::rename(name, "t/name").unwrap();
        }
    });
    for name in names("t/absent", 5000) {
        assert!(fs::metadata("t/name").is_ok());
        miss(&name, 1);
    }
    renamer.join();
    assert!(module.counter(ANSWERED) > 0);
}

fn a_miss_keeps_a_mount_from_expiring() {
    let _module = set_up("");
    let expire = || errno(mount::umount("t", libc::MNT_EXPIRE));
    keep("t/kept");
    assert_eq!(expire(), libc::EAGAIN);
    for name in ["t/kept", "t/other"] {
        miss(name, 1);
        assert_eq!(expire(), libc::EAGAIN, "{name}");
    }
    assert_eq!(expire(), 0);
}

/// The stock walk leaves RCU mode while it holds the symlink, and so uses that mount too.
fn a_miss_keeps_a_symlink_from_expiring() {
    let _module = set_up("eager=1");
    mount::tmpfs("links");
    let expire = || errno(mount::umount("links", libc::MNT_EXPIRE));
    for name in ["kept", "other"] {
        symlink(format!("../t/{name}"), format!("links/{name}")).unwrap();
    }
    keep("t/kept");
    // The first use of a symlink writes its access time.
    let follow = |name| assert_eq!(errno(fs::metadata(name)), libc::ENOENT);
    ["links/kept", "links/other"].into_iter().for_each(follow);
    assert_eq!(expire(), libc::EAGAIN);
    for name in ["links/kept"; 20].into_iter().chain(["links/other"; 20]) {
        follow(name);
        assert_eq!(expire(), libc::EAGAIN, "{name}");
    }
    assert_eq!(expire(), 0);
}

fn only_a_dentry_is_cached() {
    let module = set_up_to_answer();
    assert_eq!(module.measure(|| miss("t/one", 1)).0[ANSWERED], 1);
    assert!(!known_missing("t/other"));
}

fn kept_at_the_second_miss() {
    let module = set_up("");
    let names = names("t/name", FEW - 1);
    let before = unused_negatives();
    let (first, ()) = module.measure(|| round(&names));
    let (second, ()) = module.measure(|| round(&names));
    assert!(first[KEPT] < 2, "{first:?}");
    assert_eq!(first[KEPT] + second[KEPT], names.len() as i64);
    assert_eq!(unused_negatives() - before, names.len() as i64);
    module.warm("hits_negative", || miss("t/name0", 1));
}

/// A listing or a removal of the directory would step over each.
fn many_misses_leave_none() {
    let module = set_up("");
    make_dirs("t/d");
    dentries();
    let before = dentries();
    for name in names("t/d/name", 500) {
        miss(&name, 3);
        assert!(dentries() - before <= FEW as i64 + 1);
    }
    assert!(module.counter(KEPT) >= FEW as i64);
    eventually(|| dentries() <= before);
}

fn switching_off_frees_them() {
    let module = set_up("");
    for switch in ["keep_negatives", "enabled"] {
        keep("t/name");
        module.set(switch, 0);
        let (moved, ()) = module.measure(|| miss("t/name", 5));
        assert_eq!(moved[KEPT], 0, "{switch}");
        assert!(!known_missing("t/name"), "{switch}");
        module.set(switch, 1);
    }
}

fn unloading_frees_them() {
    let module = set_up("");
    let names = names("t/name", FEW - 1);
    names.iter().for_each(|name| keep(name));
    let before = unused_negatives();
    module.unload();
    assert!(before - unused_negatives() >= names.len() as i64);
    assert!(!names.iter().any(|name| known_missing(name)));
    make_file("t/name0");
    assert!(fs::metadata("t/name0").unwrap().is_file());
}

fn every_creation_is_seen() {
    let module = set_up("");
    make_file("t/other");
    let creations: [fn(&str); 7] = [
        |path| drop(File::create_new(path).unwrap()),
        |path| fs::create_dir(path).unwrap(),
        |path| fs::hard_link("t/other", path).unwrap(),
        |path| symlink("other", path).unwrap(),
        |path| drop(UnixListener::bind(path).unwrap()),
        |path| rename("t/other", path, libc::RENAME_WHITEOUT).unwrap(),
        |path| rename("t/other", path, 0).unwrap(),
    ];
    // One name throughout, so that a dentry is also kept after it has been positive.
    for create in creations {
        keep("t/name");
        module.warm("hits_negative", || miss("t/name", 1));
        create("t/name");
        match fs::symlink_metadata("t/name").unwrap().is_dir() {
            true => fs::remove_dir("t/name").unwrap(),
            false => fs::remove_file("t/name").unwrap(),
        }
    }
    assert_eq!(fs::read_dir("t").unwrap().count(), 0);
}

/// The node is made and removed by the kdevtmpfs thread.
fn a_device_node_appears() {
    const LOOP_CTL_ADD: libc::Ioctl = 0x4c80;
    const LOOP_CTL_REMOVE: libc::Ioctl = 0x4c81;
    let module = Module::load("");
    let control = openat(CWD, "/dev/loop-control", libc::O_RDWR).unwrap();
    // SAFETY: These requests take a number.
    let request = |code| check(unsafe { libc::ioctl(control.as_raw_fd(), code, 77) }).unwrap();
    for _ in 0..2 {
        keep("/dev/loop77");
        request(LOOP_CTL_ADD);
        assert!(fs::metadata("/dev/loop77").is_ok());
        request(LOOP_CTL_REMOVE);
    }
    miss("/dev/loop77", 1);
    assert!(module.counter(KEPT) > 0);
}

/// A listing of tmpfs resumes in the right place only if newer names come first.
fn listing_order_is_unchanged() {
    let module = set_up("");
    // Enough for several calls of getdents.
    let names = names(&format!("t/{}", "n".repeat(200)), 400);
    let kept = names.iter().rev().step_by(70);
    kept.clone().for_each(|name| keep(name));
    assert_eq!(module.counter(KEPT), kept.count() as i64);
    make_files(&names);

    let mut listed = Vec::new();
    for entry in fs::read_dir("t").unwrap() {
        let path = entry.unwrap().path();
        fs::remove_file(&path).unwrap();
        listed.push(path.into_os_string().into_string().unwrap());
    }
    assert!(listed.iter().eq(names.iter().rev()));
}

fn they_hold_nothing_up() {
    let _module = set_up("");
    for directory in ["t/removed", "t/replaced", "t/moved"] {
        make_dirs(directory);
        keep(&format!("{directory}/name"));
        assert_eq!(fs::read_dir(directory).unwrap().count(), 0);
    }
    fs::remove_dir("t/removed").unwrap();
    fs::rename("t/moved", "t/replaced").unwrap();
    assert!(known_missing("t/replaced/name"));
    mount::umount("t", 0).unwrap();
}

fn below_an_overlay() {
    let _module = set_up("");
    make_files(["t/lower/copied", "t/lower/hidden"]);
    mount::overlay("t/lower", "t/upper", "merged", "");
    let names = ["created", "copied", "hidden"];
    names
        .iter()
        .for_each(|name| keep(&format!("t/upper/{name}")));
    fs::write("merged/created", "new").unwrap();
    fs::write("merged/copied", "new").unwrap();
    fs::remove_file("merged/hidden").unwrap();
    for name in names {
        assert!(fs::metadata(format!("t/upper/{name}")).is_ok(), "{name}");
    }
    assert_eq!(fs::read_to_string("merged/copied").unwrap(), "new");
    miss("merged/hidden", 1);
}

/// How many negative dentries are left by looking up a new name in `directory`, again and again.
fn left_in(directory: &str) -> i64 {
    let module = Module::load("");
    fs::metadata(directory).unwrap();
    let before = unused_negatives();
    let name = 4_000_000 + std::process::id();
    miss(&format!("{directory}/{name}"), 5);
    assert_eq!((module.counter(KEPT), module.counter(ANSWERED)), (0, 0));
    unused_negatives() - before
}

fn procfs_is_left_alone() {
    assert_eq!(["/proc", "/proc/fs", "/proc/sys/fs"].map(left_in), [0; 3]);
}

fn sysfs_keeps_its_own() {
    assert_eq!(left_in("/sys/kernel"), 1);
}

fn shadow_checks_each_use() {
    let module = set_up("shadow=1");
    make_file("t/other");
    keep("t/name");
    let (moved, ()) = module.measure(|| miss("t/name", 30));
    assert_eq!(moved["negative_verified"], 30);
    assert_eq!(module.counter("shadow_mismatches"), 0);
}
