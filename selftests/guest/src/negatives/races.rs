// SPDX-License-Identifier: GPL-2.0

//! Keeping and trimming while directories, file systems and the module go away.

use super::{create_and_unlink, miss, names};
use harness::{fs::make_dirs, mount, process, tests, Module, Test};
use std::fs;

pub const TESTS: &[Test] = tests![with_unmount, with_unload, with_rmdir];

/// Starts two processes that keep filling a tmpfs with negative dentries and unmounting it.
fn churn() -> [process::Child; 2] {
    ["a", "b"].map(|at| {
        process::spawn(move || {
            for _ in 0..8 {
                mount::tmpfs(at);
                for directory in names(&format!("{at}/d"), 60) {
                    let name = format!("{directory}/name");
                    make_dirs(directory);
                    miss(&name, 3);
                    create_and_unlink(&name);
                }
                mount::umount(at, 0).unwrap();
            }
        })
    })
}

fn with_unmount() {
    let module = Module::load("negative_limit=64");
    churn().into_iter().for_each(process::Child::join);
    assert!(module.counter("negative_trimmed") > 0);
}

fn with_unload() {
    let workers = churn();
    for load in 0..4 {
        let module = Module::load("negative_limit=64");
        make_dirs("c");
        let mut flood = (0..).map(|n| format!("c/{load}-{n}"));
        module.warm("negative_trimmed", || miss(&flood.next().unwrap(), 2));
        module.set("negative_limit", 100);
        module.unload();
    }
    workers.into_iter().for_each(process::Child::join);
}

/// A dentry that a lookup holds is passed over by `rmdir`, and must not keep the directory alive.
fn with_rmdir() {
    // The root and one directory use up the inodes.
    mount::new("tmpfs", "t", "tmpfs", "nr_inodes=2");
    let module = Module::load("");
    for _ in 0..20 {
        let missing = process::spawn(|| {
            for name in names("t/d/n", 150) {
                miss(&name, 2);
            }
        });
        for _ in 0..100 {
            // This fails while a lookup is still in the last one.
            if fs::create_dir("t/d").is_ok() {
                miss("t/d/other", 2);
                fs::remove_dir("t/d").unwrap();
            }
        }
        missing.join();
        fs::create_dir("t/d").unwrap();
        fs::remove_dir("t/d").unwrap();
    }
    assert!(module.counter("negative_kept_in_memory") > 0);
}
