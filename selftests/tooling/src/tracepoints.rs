// SPDX-License-Identifier: GPL-2.0

//! The tracepoints, as ftrace shows them.

use harness::{
    fs::{chmod, make_file},
    scratch, tests, Counters, Module, Test,
};
use std::{fs, io::Write};

pub const TESTS: &[Test] = tests![
    tell_a_paths_story,
    give_reason_and_path,
    agree_with_the_counters,
    can_be_filtered,
];

/// Where tracefs has the module's events.
pub const EVENTS: &str = "/sys/kernel/tracing/events/pathcache";
const TRACE: &str = "/sys/kernel/tracing/trace";

/// The events that fire during `work`, without `pathcache_`, and how far the counters move.
fn record(module: &Module, work: impl FnOnce()) -> (Vec<String>, Counters) {
    fs::write(TRACE, "").expect("clear the trace");
    let mut switch = fs::File::create(format!("{EVENTS}/enable")).expect(EVENTS);
    switch.write_all(b"1").expect("enable the events");
    let (moved, ()) = module.measure(work);
    switch.write_all(b"0").expect("disable the events");
    let text = fs::read_to_string(TRACE).expect(TRACE);
    let events = text.lines().filter_map(|l| l.split_once(": pathcache_"));
    (events.map(|(_, event)| event.to_owned()).collect(), moved)
}

fn stat(path: &str) {
    let _ = fs::metadata(path);
}

fn tell_a_paths_story() {
    make_file("a/b/file");
    let module = Module::load("eager=1");
    let (mut events, _) = record(&module, || {
        module.warm("hits_whole", || stat("a/b/file"));
        chmod(".", 0o750).unwrap();
        stat("a/b/file");
    });
    events.dedup();
    let mut rest = events.iter();
    for wanted in [
        "miss: reason=cold path=a/b/file",
        "hit: kind=prefix",
        "hit: kind=whole",
        "invalidation: change=setattr object=",
        "miss: reason=stale path=a/b/file",
    ] {
        let found = rest.any(|event| event.starts_with(wanted));
        assert!(found, "no '{wanted}' at its place in {events:#?}");
    }
}

fn give_reason_and_path() {
    let module = Module::load("eager=1");
    let events = |path: &str| record(&module, || stat(path)).0;
    for length in 1..=17 {
        let path = format!("{}/x", "d".repeat(length));
        assert_eq!(events(&path), [format!("miss: reason=cold path={path}")]);
    }

    let path = "long/".repeat(800);
    let wanted = format!("miss: reason=too_long path={}", &path[..1024]);
    assert_eq!(events(&path), [wanted]);

    fs::create_dir("proc").unwrap();
    harness::mount::new("proc", "proc", "proc", "");
    let path = format!("{}/proc/sys/fs", scratch());
    module.warm("partial_hits", || stat(&path));
    let wanted = format!("miss: reason=filesystem path={path}");
    assert_eq!(events(&path), [wanted]);

    module.set("enabled", 0);
    assert_eq!(events("a/b"), ["miss: reason=disabled path="]);
}

fn agree_with_the_counters() {
    let module = Module::load("eager=1");
    let (events, moved) = record(&module, || {
        make_file("a/b/file");
        module.warm("hits_whole", || stat("a/b/file"));
        module.warm("hits_negative", || stat("a/b/none"));
        module.warm("miss_filesystem", || stat("/proc/sys/fs"));
        fs::rename("a", "z").unwrap();
        fs::remove_dir_all("z").unwrap();
    });
    for (name, count) in moved.iter() {
        let event = match name.split_once('_') {
            Some(("hits", kind)) => format!("hit: kind={kind} "),
            Some(("miss", reason)) => format!("miss: reason={reason} "),
            Some(("invalidations", change)) => format!("invalidation: change={change} "),
            _ => continue,
        };
        let fired = events
            .iter()
            .filter(|e| format!("{e} ").starts_with(&event));
        assert_eq!(fired.count() as i64, count, "{name}");
    }
    let total = moved["hits"] + moved["misses"] + moved["invalidations"];
    assert_eq!(events.len() as i64, total);
    assert!(moved["invalidations"] > 0);
}

fn can_be_filtered() {
    let module = Module::load("eager=1");
    let filter = r#"reason == "cold" && path ~ "*.h""#;
    fs::write(format!("{EVENTS}/pathcache_miss/filter"), filter).expect("set a filter");
    let (events, _) = record(&module, || ["a/x.c", "b/y.h"].into_iter().for_each(stat));
    assert_eq!(events, ["miss: reason=cold path=b/y.h"]);
}
