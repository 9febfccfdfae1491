// SPDX-License-Identifier: GPL-2.0

//! What the kernel says of itself in procfs and sysfs.

use std::fs;

/// The `index`th number in a file of `/proc/sys/fs`.
fn field(file: &str, index: usize) -> i64 {
    let text = fs::read_to_string(format!("/proc/sys/fs/{file}")).expect(file);
    let word = text.split_whitespace().nth(index).expect(file);
    word.parse().expect(file)
}

/// How many dentries there are.
pub fn dentries() -> i64 {
    field("dentry-state", 0)
}

/// How many of them are negative and unused.
pub fn unused_negatives() -> i64 {
    field("dentry-state", 4)
}

/// How many inodes there are.
pub fn inodes() -> i64 {
    field("inode-nr", 0)
}

/// A line of `/proc/meminfo`, in bytes.
pub fn meminfo(name: &str) -> i64 {
    let text = fs::read_to_string("/proc/meminfo").expect("meminfo");
    let line = text.lines().find_map(|line| line.strip_prefix(name));
    let kib = line.expect(name).trim_matches([':', ' ', 'k', 'B']);
    1024 * kib.parse::<i64>().expect(name)
}

/// Whether the LSM of this name is active.
pub fn has_lsm(name: &str) -> bool {
    let active = fs::read_to_string("/sys/kernel/security/lsm").expect("the list of LSMs");
    active.trim().split(',').any(|lsm| lsm == name)
}

/// Whether this guest runs the debug kernel, which is slow.
pub fn is_debug_kernel() -> bool {
    std::env::var("PATHCACHE_KERNEL").as_deref() == Ok("debug")
}

/// One of three sizes: for the debug kernel, for `make test`, or for `make soak`.
pub fn sized<T>(debug: T, usual: T, soak: T) -> T {
    if is_debug_kernel() {
        debug
    } else if std::env::var_os("PATHCACHE_SOAK").is_some() {
        soak
    } else {
        usual
    }
}
