// SPDX-License-Identifier: GPL-2.0

//! SELinux, enforcing the harness's policy: the cache hits, follows each change, and loses no record.
//!
//! A test runs as `web_t`, which the policy does not keep from administering it.

use crate::{
    lookup::hooks::announces,
    support::{require_lsm, stat, Cache, Lookup, Setting, BUSYBOX, FILE, OK},
};
use harness::{
    fs::{make_file, make_link},
    in_child,
    kmsg::KernelLog,
    mount,
    selinux::{self, set_boolean, set_enforcing, Policy},
    tests, Test,
};
use libc::EACCES;
use std::{
    fs,
    process::Command,
    thread,
    time::{Duration, Instant},
};

pub const TESTS: &[Test] = tests![
    relabel_of_a_directory,
    relabel_of_a_symlink,
    relabel_on_overlayfs,
    relabel_of_a_symlink_below_an_overlay,
    boolean,
    policy_reload,
    setenforce,
    a_permissive_grant_is_not_handed_on,
    dynamic_transition,
    transition_on_exec,
    every_denial_is_logged,
    every_auditallow_is_logged,
    auditallow_that_begins_later,
];

fn enter(domain: &str) {
    selinux::enter(domain).expect(domain);
}

fn label(path: &str, kind: &str) {
    selinux::label(path, kind).expect(path);
}

/// Enforces the policy on this process, as `web_t`, with a directory of [`FILE`] labelled `kind`.
fn confined(kind: &str) -> Cache {
    require_lsm("selinux");
    selinux::start();
    make_file(FILE);
    label("a/b", kind);
    let cache = Cache::get();
    enter("web_t");
    cache
}

fn relabel_of_a_directory() {
    confined("web_data_t");
    announces("xattr", stat(FILE), || label("a/b", "secret_t"), EACCES);
}

fn relabel_of_a_symlink() {
    let cache = confined("web_data_t");
    make_link("b", "a/link");
    let relabel = || label("a/link", "secret_t");
    cache.follows(stat("a/link/c/file"), relabel, EACCES);
}

fn relabel_on_overlayfs() {
    let cache = confined("web_data_t");
    enter("admin_t");
    mount::overlay("a", "upper", "merged", "");
    enter("web_t");
    let relabel = || label("merged/b", "secret_t");
    cache.follows(stat("merged/b/c/file"), relabel, EACCES);
}

/// The overlay's own inode keeps its label, and the mounter is refused the real one.
fn relabel_of_a_symlink_below_an_overlay() {
    let cache = confined("web_data_t");
    make_link("b", "a/link");
    mount::overlay("a", "upper", "merged", "");
    let relabel = || label("a/link", "secret_t");
    cache.follows(stat("merged/link/c/file"), relabel, EACCES);
}

fn boolean() {
    let cache = confined("optional_t");
    let forbid = || set_boolean("web_searches_optional", false).unwrap();
    announces("policy", stat(FILE), forbid, EACCES);
    set_boolean("web_searches_optional", true).unwrap();
    cache.warm(stat(FILE));
}

fn policy_reload() {
    let cache = confined("web_data_t");
    let tighten = || selinux::load(Policy::Stricter).unwrap();
    cache.follows(stat(FILE), tighten, EACCES);
    selinux::load(Policy::Full).unwrap();
    cache.warm(stat(FILE));
}

/// Runs `body` in another task of `web_t`. In Linux 7.3 each task has a cache of decisions, which a
/// child inherits, and which a search as another domain empties.
fn in_another_task(body: impl FnOnce()) {
    in_child(|| {
        ["mail_t", "web_t"].into_iter().for_each(enter);
        body();
    });
}

/// Goes permissive, and has the denial of [`FILE`] logged, after which SELinux grants it silently.
fn grant_permissively() {
    set_enforcing(false).unwrap();
    in_another_task(|| assert!(stat(FILE).run().is_found()));
}

fn setenforce() {
    let cache = confined("secret_t");
    in_another_task(|| _ = cache.demand(stat(FILE), EACCES));
    grant_permissively();
    cache.follows(stat(FILE), || set_enforcing(true).unwrap(), EACCES);
}

/// Linux 7.3 leaves the grant in this task's own cache, from where a trace could pass it to others.
fn a_permissive_grant_is_not_handed_on() {
    let cache = confined("secret_t");
    grant_permissively();
    cache.warm(stat(FILE));
    in_another_task(|| assert!(cache.hits(stat(FILE))));
    // This task's last searches are those of the path, so none has pushed the grant out.
    assert!(cache.bypassed(|| stat(FILE).run()).is_found());
    in_another_task(|| set_enforcing(true).unwrap());

    let own = [(); 100].map(|()| stat(FILE).run().errno());
    in_another_task(|| _ = cache.demand(stat(FILE), EACCES));
    assert_eq!(own, [EACCES; 100], "the shim has left the task its grant");
}

fn dynamic_transition() {
    let cache = confined("web_data_t");
    cache.follows(stat(FILE), || enter("mail_t"), EACCES);
    enter("web_t");
    assert!(cache.hits(stat(FILE)));
}

fn transition_on_exec() {
    let cache = confined("secret_t");
    enter("admin_t");
    fs::copy(BUSYBOX, "test").unwrap();
    let finds_it = || {
        let mut test = Command::new("./test");
        let (moved, status) = cache.measure(|| test.args(["-e", FILE]).status().unwrap());
        (status.code(), moved["hits_whole"])
    };
    cache.warm(stat(FILE));
    assert_eq!(finds_it(), (Some(0), 1));
    label("test", "mail_exec_t");
    assert_eq!(finds_it(), (Some(1), 0));
}

/// Demands one record with `verdict` in it for each of many `lookup`s.
///
/// With no audit daemon, records reach the kernel log, some time later. Waiting for each one keeps
/// the audit queue from overflowing.
fn logs_each(lookup: Lookup, errno: i32, verdict: &str) {
    let _unlimited = Setting::new("/proc/sys/kernel/printk_ratelimit", "0");
    let mut log = KernelLog::from_now();
    let mut records = 0;
    for round in 1..=80 {
        assert_eq!(lookup.run().errno(), errno);
        let deadline = Instant::now() + Duration::from_secs(20);
        while records < round {
            assert!(Instant::now() < deadline, "lookup {round} left no record");
            thread::sleep(Duration::from_millis(1));
            let ours = format!("{verdict} for  pid={} ", std::process::id());
            records += log.take().matches(&ours).count();
        }
        assert_eq!(records, round);
    }
}

fn every_denial_is_logged() {
    let cache = confined("web_data_t");
    cache.warm(stat(FILE));
    label("a/b", "secret_t");
    logs_each(stat(FILE), EACCES, "denied  { search }");
}

fn every_auditallow_is_logged() {
    let cache = confined("audited_t");
    logs_each(stat(FILE), OK, "granted  { search }");
    assert!(cache.counter("miss_audit") > 0);

    make_file("x/file");
    make_link("x", "link");
    cache.warm(stat("link/file"));
    label("link", "audited_t");
    logs_each(stat("link/file"), OK, "granted  { read }");
}

fn auditallow_that_begins_later() {
    confined("optional_t").warm(stat(FILE));
    set_boolean("audit_optional", true).unwrap();
    logs_each(stat(FILE), OK, "granted  { search }");
}
