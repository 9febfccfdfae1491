// SPDX-License-Identifier: GPL-2.0

//! Landlock judges the file that a walk ends at, so a sandboxed task hits.

use crate::support::{open, require_lsm, Answer::Failed, Cache};
use harness::{
    fs::make_file,
    sys::{check, new_file},
    tests, Test,
};
use libc::{syscall, EACCES, O_RDONLY};
use std::{fs::File, os::fd::AsRawFd};

pub const TESTS: &[Test] = tests![sandboxed_task_hits_and_is_denied];

/// Lets this process read files only below `directory`.
fn confine_to(directory: &str) {
    const READ_FILE: u64 = 1 << 2;
    const PATH_BENEATH: i32 = 1;
    // SAFETY: A `struct landlock_ruleset_attr` may end after its first word. The descriptor is new.
    let ruleset = unsafe { new_file(syscall(libc::SYS_landlock_create_ruleset, &READ_FILE, 8, 0)) };
    let (ruleset, directory) = (ruleset.unwrap(), File::open(directory).unwrap());
    let (fd, rule) = (
        ruleset.as_raw_fd(),
        [READ_FILE, directory.as_raw_fd() as u64],
    );
    // SAFETY: `rule` begins with a `struct landlock_path_beneath_attr`.
    check(unsafe { syscall(libc::SYS_landlock_add_rule, fd, PATH_BENEATH, &rule, 0) }).unwrap();
    // SAFETY: Takes no pointer.
    check(unsafe { syscall(libc::SYS_landlock_restrict_self, fd, 0) }).unwrap();
}

fn sandboxed_task_hits_and_is_denied() {
    require_lsm("landlock");
    let cache = Cache::get();
    make_file("inside/a/file");
    make_file("outside/a/file");
    let outside = open("outside/a/file", O_RDONLY);
    cache.follows(outside, || confine_to("inside"), EACCES);
    assert_eq!(cache.warm_until("hits_whole", outside), Failed(EACCES));
    cache.warm(open("inside/a/file", O_RDONLY));
}
