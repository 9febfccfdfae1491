// SPDX-License-Identifier: GPL-2.0

//! The forms that a path can take.

use harness::{fs::make_file, tests, Module, Test, User};

pub const TESTS: &[Test] = tests![relative];

fn relative() {
    let module = Module::load("");
    make_file("a/b/c/file");
    User::new(1000).run(|| {
        module.warm("hits_whole", || std::fs::metadata("a/b/c/file").unwrap());
    });
}
