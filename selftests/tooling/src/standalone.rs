// SPDX-License-Identifier: GPL-2.0

//! `pathcache profile` without the module. These run on a distribution's kernels too.

use crate::{
    interruptions::Job,
    reports::assert_describes_the_work,
    tool::{command, finish, run, run_around, WORK},
};
use harness::{fs::make_file, mount, process, sys::check, tests, Test};
use serde_json::Value;
use std::{
    fs::{self, File},
    io::Write,
    os::unix::process::CommandExt,
    thread,
    time::Duration,
};

pub const TESTS: &[Test] = tests![
    describes_the_work,
    counts_misses_and_listings,
    follows_children_and_nobody_else,
    reports_lost_events,
    leaves_nothing_after_sigkill,
    sweeps_up_after_a_killed_keeper,
    needs_no_mounted_tracefs,
    says_what_stops_it,
    prints_no_control_code,
];

const DEFINITIONS: &str = "/sys/kernel/tracing/kprobe_events";

fn defined() -> String {
    fs::read_to_string(DEFINITIONS).unwrap()
}

fn armed() -> usize {
    let list = fs::read_to_string("/sys/kernel/debug/kprobes/list").unwrap();
    list.lines().filter(|l| !l.contains("[DISABLED]")).count()
}

fn profile(script: &str) -> Value {
    run_around("profile --json", script).json()
}

fn count(value: &Value) -> u64 {
    value.as_u64().expect("a count")
}

fn describes_the_work() {
    let json = profile(WORK);
    assert_describes_the_work(&json);
    assert!(
        (800..900).contains(&count(&json["dcache_searches"])),
        "{json}"
    );
    assert!(json["dcache_negative_rate"].as_f64() < Some(0.02), "{json}");
    assert!(
        json["scope"] == "command" && json["cache"].is_null(),
        "{json}"
    );
    assert_eq!(json["events_lost"], 0);
    run_around("profile", "exit 42").says(42, &["its children", "not loaded", "--record FILE"]);
    assert_eq!(defined(), "");
}

fn counts_misses_and_listings() {
    let json = profile(&(WORK.replace("file", "none") + "; echo a/b/*"));
    let rate = json["dcache_negative_rate"].as_f64().unwrap();
    assert_eq!(
        (rate * count(&json["dcache_searches"]) as f64).round(),
        199.0,
        "{json}"
    );
    // The second finds the end.
    assert_eq!(json["directory_reads"], 2);
    assert!(count(&json["negatives"]["unused"]) > 0);
}

fn follows_children_and_nobody_else() {
    let _bystander = process::spawn(|| loop {
        let _ = fs::metadata("1/2/3/4/5/6/7/8");
        thread::sleep(Duration::from_millis(5));
    });
    let work = WORK.replace("a/b/c/file", "1/2/3/4/5/6/7");
    let nested = format!("/run/guest/busybox unshare -pf /run/guest/busybox sh -c '{work}'");
    let json = profile(&format!("({work}) & ({nested}; :); wait; :"));
    assert_eq!(json["depths"][6]["lookups"], 400, "{json}");
    assert_eq!(json["depths"][7]["lookups"], 0, "{json}");
}

fn reports_lost_events() {
    let script = |signal| format!("kill -{signal} $PPID; {WORK}; {WORK}; kill -CONT $PPID");
    let all = profile(&script("CONT"));
    let json = run_around("profile --json --buffer 16", &script("STOP")).json();
    let lost = count(&json["events_lost"]);
    assert!(lost > 100, "{json}");
    // A call with an empty path is an event, but no lookup.
    let surplus = count(&json["lookups"]) + lost - count(&all["lookups"]);
    assert!(surplus < 5, "{json} {all}");
    let warning = json["warnings"][0].as_str().unwrap();
    assert!(warning.contains(&format!("{lost} events were lost")) && warning.contains("--buffer"));
}

fn leaves_nothing_after_sigkill() {
    // The tool alone, whose command lives on; and then the whole job.
    for (sign, line) in [(1, "profile"), (-1, "profile --record trace")] {
        let job = Job::start(line, "");
        assert!(armed() >= 8 && defined().contains("pathcache_profile/"));
        job.signal(sign, libc::SIGKILL);
        assert_eq!(job.end().0, None);
        assert_eq!((armed(), defined()), (0, String::new()));
    }
    let names = fs::read_dir(".").unwrap().map(|e| e.unwrap().file_name());
    assert_eq!(Vec::from_iter(names), ["a"]);
}

/// The child of `tool` that is in a process group of its own.
fn keeper_of(tool: u32) -> i32 {
    let keeper = |entry: fs::DirEntry| {
        let stat = fs::read_to_string(entry.path().join("stat")).ok()?;
        let fields = Vec::from_iter(stat.split(' '));
        (fields[3] == tool.to_string() && fields[4] == fields[0])
            .then(|| fields[0].parse().unwrap())
    };
    fs::read_dir("/proc")
        .unwrap()
        .flatten()
        .find_map(keeper)
        .expect("a keeper")
}

fn sweeps_up_after_a_killed_keeper() {
    let order = |line: &str| {
        let mut file = File::options().append(true).open(DEFINITIONS).unwrap();
        file.write_all(line.as_bytes()).unwrap();
    };
    order("p:somebody/else vfs_mkdir\n");
    let others = defined();
    let mut alive = Job::start("profile", "");
    let (living, armed_for_one) = (defined(), armed());

    let job = Job::start("profile --record trace", "");
    // SAFETY: Takes no pointer. The tool has not reaped its keeper, so the id is still that one's.
    check(unsafe { libc::kill(keeper_of(job.child.id()), libc::SIGKILL) }).unwrap();
    job.signal(-1, libc::SIGKILL);
    job.end();
    assert_eq!(armed(), armed_for_one);
    assert!(defined().len() > living.len());

    assert_describes_the_work(&profile(WORK));
    assert_eq!(defined(), living);
    alive.child.stdin = None;
    assert_eq!(alive.end().0, Some(0));
    assert_eq!(defined(), others);
    order("-:somebody/else\n");
}

fn needs_no_mounted_tracefs() {
    mount::umount("/sys/kernel/tracing", 0).unwrap();
    assert_describes_the_work(&profile(WORK));
    assert!(fs::metadata(DEFINITIONS).is_err());
    mount::new("trace", "/sys/kernel/tracing", "tracefs", "");
    assert_eq!(defined(), "");
}

fn says_what_stops_it() {
    const SWITCH: &str = "/sys/kernel/debug/kprobes/enabled";
    finish(command("profile -- true").uid(1000)).says(1, &["root is needed"]);
    run("profile --buffer 1 -- true").says(2, &["from 16"]);
    run("profile -- /no/such").says(127, &["/no/such"]);
    fs::write(SWITCH, "0").unwrap();
    let disarmed = run_around("profile", "");
    fs::write(SWITCH, "1").unwrap();
    disarmed.says(1, &["no probe fires", SWITCH]);
    assert_eq!(defined(), "");
}

fn prints_no_control_code() {
    const NAME: &str = "x\x1b[2J\u{9b}\x7f\ry";
    make_file(format!("{NAME}.file"));
    for (line, word, rest, status) in [
        ("", NAME.into(), "", 2),
        ("stat", NAME.into(), "", 2),
        ("profile --", NAME.into(), "", 127),
        ("profile --record", format!("{NAME}/trace"), "true", 1),
        ("profile --record", format!("{NAME}.file"), "true", 0),
        ("profile --json --record", format!("{NAME}.file"), "true", 0),
    ] {
        let run = finish(
            command(line)
                .arg::<String>(word)
                .args(rest.split_whitespace()),
        );
        assert_eq!(run.status, status, "{run:?}");
        let output = run.out + &run.err;
        assert!(
            !output.contains(|c: char| c.is_control() && c != '\n'),
            "{output:?}"
        );
    }
}
