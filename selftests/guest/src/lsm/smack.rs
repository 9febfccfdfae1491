// SPDX-License-Identifier: GPL-2.0

//! Smack's rules change unannounced, so the cache stands aside.

use crate::support::{require_lsm, stat, Cache, ALICE, FILE, OK};
use harness::{
    fs::{make_file, set_xattr},
    kmsg::KernelLog,
    mount, tests, Test,
};
use std::fs;

pub const TESTS: &[Test] = tests![stands_aside_and_says_so, revoked_rule];

fn stands_aside_and_says_so() {
    require_lsm("smack");
    let mut log = KernelLog::from_now();
    let cache = Cache::get();
    assert!(log.take().contains("the smack LSM"));
    assert_eq!(cache.counter("lsm_unsupported"), 1);
    make_file(FILE);
    cache.refuses(stat(FILE), OK, "miss_lsm");
    assert_eq!([cache.counter("hits"), cache.counter("entries")], [0, 0]);
}

fn revoked_rule() {
    require_lsm("smack");
    let cache = Cache::get();
    mount::new("smackfs", "/sys/fs/smackfs", "smackfs", "");
    let rule = |text| fs::write("/sys/fs/smackfs/load2", text).unwrap();
    make_file(FILE);
    set_xattr("a/b", "security.SMACK64", b"data").unwrap();
    fs::write("/proc/self/attr/current", "web").unwrap();

    rule("web data rx");
    cache.refuses(stat(FILE).by(ALICE), OK, "miss_lsm");
    rule("web data -");
    cache.demand(stat(FILE).by(ALICE), libc::EACCES);
}
