// SPDX-License-Identifier: GPL-2.0

//! What one owner's negative dentries do to another's.

use super::{miss, names, round, survivors, unused_negatives};
use crate::support::{give, run, ALICE, BOB};
use harness::{
    fs::{drop_caches, make_dirs, openat},
    in_child, mount, process,
    sys::errno,
    tests, Module, Test,
};
use std::{
    env,
    fs::{self, File},
};

pub const TESTS: &[Test] = tests![
    another_user,
    another_cgroup,
    a_removed_overlay_directory,
    a_frozen_file_system,
];

const LIMIT: usize = 1024;

fn load() -> Module {
    drop_caches();
    Module::load(&format!("negative_limit={LIMIT}"))
}

/// The service has a third of the limit. The flood uses each name three times, far apart.
fn is_spared(as_service: impl Fn(), as_neighbour: impl Fn()) {
    let module = load();
    let (set, flood) = (names("service", LIMIT / 3), names("flood", 4 * LIMIT));
    in_child(|| {
        as_service();
        (0..2).for_each(|_| round(&set));
    });
    in_child(|| {
        as_neighbour();
        for span in flood.windows(LIMIT / 2 + 1) {
            span.iter()
                .step_by(LIMIT / 4)
                .for_each(|name| miss(name, 1));
        }
    });
    assert!(module.counter("negative_trimmed") > LIMIT as i64);
    assert!(module.counter("negative_owners") >= 2);
    assert_eq!(survivors(&set), set.len());
}

fn another_user() {
    give(".", ALICE, 0o755);
    is_spared(|| ALICE.assume(), || BOB.assume());
}

fn another_cgroup() {
    fs::write("/sys/fs/cgroup/cgroup.subtree_control", "+memory").unwrap();
    let groups = ["service", "neighbour"].map(|name| format!("/sys/fs/cgroup/{name}"));
    groups.iter().for_each(make_dirs);
    let join = |index: usize| fs::write(format!("{}/cgroup.procs", groups[index]), "0").unwrap();
    is_spared(|| join(0), || join(1));
    groups
        .iter()
        .for_each(|group| fs::remove_dir(group).unwrap());
}

/// A failed `rmdir` unhashes the directory, which then lives only for its negative dentries.
fn a_removed_overlay_directory() {
    process::pin_to(0);
    make_dirs("lower/dir");
    mount::new("tmpfs", "memory", "tmpfs", "nr_inodes=32");
    mount::overlay("lower", "memory/upper", "merged", "");
    let module = load();
    in_child(|| {
        env::set_current_dir("merged/dir").unwrap();
        let fill = names("../", 32).into_iter().map(File::create);
        assert!(fill.filter(Result::is_err).count() > 0);
        assert!(fs::remove_dir("../dir").is_err());
        round(&names("n", 2 * LIMIT));
    });
    assert!(module.counter("negative_trimmed") > 0);
    let set = names("other", LIMIT / 2);
    (0..3).for_each(|_| round(&set));
    assert_eq!(survivors(&set), set.len());
}

/// Freeing the last dentry of such a directory frees the directory, with the layer below frozen.
fn a_frozen_file_system() {
    process::pin_to(0);
    make_dirs("lower/dir");
    mount::xfs("disk");
    mount::overlay("lower", "disk/upper", "merged", "");
    let module = load();
    let directory = File::open("merged/dir").unwrap();
    // No whiteout can be made, so the removal fails after the directory has been unhashed.
    run("chattr", &["+i", "disk/upper"]);
    assert!(fs::remove_dir("merged/dir").is_err());
    for name in names("n", LIMIT / 2) {
        assert_eq!(errno(openat(&directory, name, 0)), libc::ENOENT);
    }
    drop(directory);
    run("fsfreeze", &["--freeze", "disk"]);
    let flood = names("flood", 3 * LIMIT);
    let trimmed = process::spawn(|| {
        round(&flood);
        module.set("negative_limit", 64);
        assert!(unused_negatives() <= 64);
    })
    .wait();
    run("fsfreeze", &["--unfreeze", "disk"]);
    assert!(trimmed.success());
    mount::umount("merged", 0).unwrap();
}
