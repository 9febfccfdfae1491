// SPDX-License-Identifier: GPL-2.0

//! PCCs: equal creds share one, unequal creds never borrow a hit, and a PCC grows with its use.

use crate::support::{give, stat, Cache, ALICE, BOB, BUSYBOX, FILE, OK};
use harness::{
    fs::{access, make_file},
    in_child, mount,
    process::{enter, user_namespace},
    sys::errno,
    system::is_debug_kernel,
    tests, Test, User,
};
use libc::EACCES;
use rustix::thread::{self, CapabilitySet, Gid, Uid};
use std::{os::unix::process::CommandExt, process::Command};

pub const TESTS: &[Test] = tests![
    forked_child_starts_warm,
    executed_child_starts_warm,
    stranger_starts_cold,
    other_uid,
    other_groups,
    setfsuid_and_setfsgid,
    access_uses_the_real_ids,
    root_of_a_user_namespace,
    pcc_grows_with_the_working_set,
];

/// The start is the directory that is guarded, so no part of the path is open to others.
fn warm_for(user: User, owner: User, mode: u32) -> Cache {
    let cache = Cache::get();
    make_file(FILE);
    give(".", owner, mode);
    cache.warm(stat(FILE).by(user));
    cache
}

/// Demands that the caller is refused, with no help from the cache.
#[track_caller]
fn shut_out(cache: &Cache) {
    let (moved, _) = cache.measure(|| cache.demand(stat(FILE), EACCES));
    assert_eq!(moved["hits"], 0, "{moved:?}");
}

/// Runs `body` without the two capabilities that override a directory's mode.
pub fn without_dac_capabilities(body: impl FnOnce()) {
    let all = thread::capabilities(None).unwrap();
    let mut fewer = all;
    fewer.effective -= CapabilitySet::DAC_OVERRIDE | CapabilitySet::DAC_READ_SEARCH;
    thread::set_capabilities(None, fewer).unwrap();
    body();
    thread::set_capabilities(None, all).unwrap();
}

fn forked_child_starts_warm() {
    let cache = warm_for(ALICE, ALICE, 0o700);
    assert!(ALICE.run(|| in_child(|| cache.hits(stat(FILE)))));
}

fn executed_child_starts_warm() {
    let cache = warm_for(ALICE, ALICE, 0o755);
    let whole_hits = |user: User| {
        let mut test = Command::new(BUSYBOX);
        test.args(["test", "-e", FILE]).uid(user.uid).gid(user.gid);
        let (moved, status) = cache.measure(|| test.status().unwrap());
        assert!(status.success());
        moved["hits_whole"]
    };
    assert_eq!([whole_hits(ALICE), whole_hits(BOB)], [1, 0]);
}

/// Otherwise the time that a lookup takes would tell one user what another has looked up.
fn stranger_starts_cold() {
    let cache = warm_for(ALICE, ALICE, 0o755);
    let entries = cache.counter("entries");
    assert_eq!(cache.count(stat(FILE).by(BOB))["hits"], 0);
    cache.warm(stat(FILE).by(BOB));
    assert_eq!(cache.counter("entries"), entries, "entries are shared");
}

fn other_uid() {
    let cache = warm_for(ALICE, ALICE, 0o700);
    let same_group = User {
        uid: BOB.uid,
        ..ALICE
    };
    same_group.run(|| shut_out(&cache));
    assert!(cache.hits(stat(FILE).by(ALICE)));
}

fn other_groups() {
    let with = |gid, groups| User {
        gid,
        groups,
        ..ALICE
    };
    let many: Vec<u32> = (1..=500).collect();
    let cache = warm_for(with(1000, &[50, 500]), User::new(500), 0o710);
    cache.warm(stat(FILE).by(with(500, &[])));
    cache.warm(stat(FILE).by(with(1000, &many)));
    for groups in [&[][..], &[50], &[50, 501], &many[..499]] {
        with(1000, groups).during(|| shut_out(&cache));
    }
    assert!(cache.hits(stat(FILE).by(with(1000, &[500, 50]))));

    // A group can also take permission away.
    give(".", User::new(500), 0o701);
    cache.warm(stat(FILE).by(ALICE));
    with(1000, &[500]).during(|| shut_out(&cache));
}

fn setfsuid_and_setfsgid() {
    let cache = warm_for(ALICE, ALICE, 0o710);
    let act_as = |uid: u32, gid: u32| {
        harness::process::setfsgid(gid.into());
        harness::process::setfsuid(uid.into());
    };
    act_as(ALICE.uid, ALICE.gid);
    assert!(cache.hits(stat(FILE)));
    act_as(BOB.uid, ALICE.gid);
    cache.warm(stat(FILE));
    act_as(BOB.uid, BOB.gid);
    shut_out(&cache);
}

/// As in a program that is setuid to Alice, and run by Bob.
fn access_uses_the_real_ids() {
    let cache = warm_for(ALICE, ALICE, 0o700);
    thread::set_thread_res_gid(Gid::from_raw(BOB.gid), Gid::from_raw(ALICE.gid), Gid::ROOT)
        .unwrap();
    thread::set_thread_res_uid(Uid::from_raw(BOB.uid), Uid::from_raw(ALICE.uid), Uid::ROOT)
        .unwrap();
    for (flags, wanted, hits) in [(libc::AT_EACCESS, OK, 1), (0, EACCES, 0)].repeat(20) {
        let (moved, result) = cache.measure(|| errno(access(FILE, libc::F_OK, flags)));
        assert_eq!((result, moved["hits"]), (wanted, hits), "flags {flags}");
    }
}

/// Alice has capabilities over Bob's files inside the namespace, and none outside it.
fn root_of_a_user_namespace() {
    let cache = warm_for(BOB, BOB, 0o700);
    let namespace = user_namespace("0 1000 2");
    in_child(|| {
        enter(&namespace).unwrap();
        User::new(0).assume();
        cache.warm(stat(FILE));
    });
    // She has the same PCC out here, and its entry asks for the capability.
    ALICE.run(|| cache.demand(stat(FILE), EACCES));
}

/// 10,000 paths are more than twice what a fixed PCC of 64 KiB, at 16 bytes each, could hold.
fn pcc_grows_with_the_working_set() {
    let side = if is_debug_kernel() { 20 } else { 100 };
    let cache = Cache::load("max_memory=64M eager=1");
    mount::tmpfs("fs");
    (0..side).for_each(|n| make_file(format!("fs/{n}/file")));
    let paths: Vec<String> = (0..side * side)
        .map(|n| format!("fs/{}/../{}/file", n / side, n % side))
        .collect();

    let before = cache.counters();
    ALICE.run(|| {
        cache.warm(stat(&paths[0]));
        let first = cache.counter("memory_pccs") - before["memory_pccs"];
        assert!((1..=512).contains(&first), "a new PCC takes {first} bytes");

        let pass = || assert!(paths.iter().all(|path| stat(path).run().is_found()));
        let all_hit = || cache.measure(pass).0["hits_whole"] * 100 >= paths.len() as i64 * 95;
        assert!((0..5).any(|_| all_hit()), "{:?}", cache.counters());
    });
    let after = cache.counters();
    assert!(after["memory_pccs"] >= 8 * paths.len() as i64, "{after:?}");
    assert!(after["memory_used"] <= after["memory_limit"], "{after:?}");
}
