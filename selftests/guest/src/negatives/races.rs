// SPDX-License-Identifier: GPL-2.0

//! Trimming while file systems are unmounted, and the module is unloaded.

use super::{create_and_unlink, miss, names};
use harness::{fs::make_dirs, mount, process, tests, Module, Test};

pub const TESTS: &[Test] = tests![with_unmount, with_unload];

/// Starts two processes that keep filling a tmpfs with negative dentries and unmounting it.
fn churn() -> [process::Child; 2] {
    ["a", "b"].map(|at| {
        process::spawn(move || {
            for _ in 0..8 {
                mount::tmpfs(at);
                make_dirs(format!("{at}/d"));
                for name in names(&format!("{at}/d/n"), 60) {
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
    for _ in 0..4 {
        let module = Module::load("negative_limit=64");
        mount::tmpfs("c");
        let mut flood = (0..).map(|n| format!("c/n{n}"));
        module.warm("negative_trimmed", || miss(&flood.next().unwrap(), 2));
        module.set("negative_limit", 100);
        module.unload();
    }
    workers.into_iter().for_each(process::Child::join);
}
