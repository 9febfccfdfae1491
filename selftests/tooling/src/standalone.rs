// SPDX-License-Identifier: GPL-2.0

//! `pathcache profile` without the module. These run on a distribution's kernels too.

use crate::tool::*;
use harness::{fs::make_file, mount, process, tests, Test};
use rustix::process::{kill_process, Pid, Signal};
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

fn describes_the_work() {
    let json = profile(WORK);
    assert_describes_the_work(&json);
    let searches = number(&json["dcache_searches"]);
    assert!((800.0..900.0).contains(&searches), "{json}");
    assert!(number(&json["dcache_negative_rate"]) < 0.02, "{json}");
    assert_eq!(json["scope"], "command");
    assert_eq!(json.get("cache"), Some(&Value::Null));
    assert_eq!(json["events_lost"], 0);
    run_around("profile", "exit 42").says(42, &["its children", "not loaded", "--record FILE"]);
    assert_eq!(defined(), "");
}

fn counts_misses_and_listings() {
    let json = profile(&(WORK.replace("file", "none") + "; echo a/b/*"));
    let negative = number(&json["dcache_negative_rate"]) * number(&json["dcache_searches"]);
    assert_eq!(negative.round(), 199.0, "{json}");
    // The second finds the end.
    assert_eq!(json["directory_reads"], 2);
    assert!(number(&json["negatives"]["unused"]) > 0.0);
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
    // Each CPU has a ring, and a command that moved between two might fill neither.
    process::pin_to(0);
    let script = |signal| format!("kill -{signal} $PPID; {WORK}; {WORK}; kill -CONT $PPID");
    let all = profile(&script("CONT"));
    let json = run_around("profile --json --buffer 16", &script("STOP")).json();
    let lost = number(&json["events_lost"]);
    assert!(lost > 100.0, "{json}");
    // A call with an empty path is an event, but no lookup.
    let surplus = number(&json["lookups"]) + lost - number(&all["lookups"]);
    assert!((0.0..5.0).contains(&surplus), "{json} {all}");
    let warning = json["warnings"][0].as_str().unwrap();
    assert!(warning.contains(&format!("{lost} events were lost")) && warning.contains("--buffer"));
}

fn leaves_nothing_after_sigkill() {
    // The tool alone, whose command lives on; and then the whole job.
    for line in ["profile", "profile --record trace"] {
        let job = Job::start(line, "");
        assert!(armed() >= 8 && defined().contains("pathcache_profile/"));
        match line {
            "profile" => job.signal(Signal::KILL),
            _ => job.kill_group(),
        }
        assert_eq!(job.end().0, None);
        assert_eq!((armed(), defined()), (0, String::new()));
    }
    let names = fs::read_dir(".").unwrap().map(|e| e.unwrap().file_name());
    assert_eq!(Vec::from_iter(names), ["a"]);
}

/// The child of `tool` that is in a process group of its own.
fn keeper_of(tool: u32) -> Pid {
    let keeper = |entry: fs::DirEntry| {
        let stat = fs::read_to_string(entry.path().join("stat")).ok()?;
        let fields = Vec::from_iter(stat.split(' '));
        let found = fields[3] == tool.to_string() && fields[4] == fields[0];
        Pid::from_raw(fields[0].parse().ok().filter(|_| found)?)
    };
    let mut processes = fs::read_dir("/proc").unwrap().flatten();
    processes.find_map(keeper).expect("a keeper")
}

fn sweeps_up_after_a_killed_keeper() {
    let order = |line: &str| {
        let mut file = File::options().append(true).open(DEFINITIONS).unwrap();
        file.write_all(line.as_bytes()).unwrap();
    };
    order("p:somebody/else vfs_mkdir\n");
    let others = defined();
    let alive = Job::start("profile", "");
    let (living, armed_for_one) = (defined(), armed());

    let job = Job::start("profile --record trace", "");
    kill_process(keeper_of(job.child.id()), Signal::KILL).unwrap();
    job.kill_group();
    job.end();
    assert_eq!(armed(), armed_for_one);
    assert!(defined().len() > living.len());

    assert_describes_the_work(&profile(WORK));
    assert_eq!(defined(), living);
    alive.release();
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
    finish(command("profile -- true").uid(1000)).says(1, &["root is needed"]);
    run("profile --buffer 1 -- true").says(2, &["from 16"]);
    run("profile -- /no/such").says(127, &["/no/such"]);
    run_disarmed("profile").says(1, &["no probe fires", KPROBES_ENABLED]);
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
        let mut command = command(line);
        let run = finish(command.arg::<String>(word).args(rest.split_whitespace()));
        assert_eq!(run.status, status, "{run:?}");
        let output = run.out + &run.err;
        let is_code = |c: char| c.is_control() && c != '\n';
        assert!(!output.contains(is_code), "{output:?}");
    }
}
