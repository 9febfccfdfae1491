// SPDX-License-Identifier: GPL-2.0

//! What the `pathcache` command reports, and what it refuses.

use crate::tool::*;
use harness::{fs::make_file, module::PARAMETERS, mount, scratch, tests, Module, Test};
use serde_json::Value;
use std::{
    fs,
    io::{self, BufRead, BufReader},
    os::unix::process::CommandExt,
    process::{Output, Stdio},
};

pub const TESTS: &[Test] = tests![
    says_what_is_missing,
    refuses_bad_command_lines,
    status_shows_features_and_memory,
    status_names_obstacles,
    stat_counts_each_interval,
    stat_ends_with_its_reader_or_the_module,
    profile_describes_the_work,
    profile_warns_of_disarmed_probes,
    check_passes_a_sound_cache,
    commands_keep_their_status,
];
pub const INJECTED: &[Test] = tests![check_reports_a_mismatch, profile_warns_of_faulty_probes];
pub const SMACK: &[Test] = tests![status_names_it, check_without_a_hit_proves_nothing];

const NEED_THE_MODULE: [&str; 3] = ["status", "stat", "check -- true"];

fn says_what_is_missing() {
    let as_user = |line| finish(command(line).uid(1000).gid(1000));
    for line in NEED_THE_MODULE {
        let as_root = run(line);
        as_root.says(1, &["not loaded"]);
        assert!(!as_root.err.contains("root"), "{as_root:?}");
        as_user(line).says(1, &["not loaded", "root is needed"]);
    }
    let json = run("status --json").json();
    assert!(json["loaded"] == false && json["shim"] == true, "{json}");

    Module::load("");
    for line in NEED_THE_MODULE.into_iter().chain(["profile -- true"]) {
        let run = as_user(line);
        run.says(1, &["root is needed"]);
        assert!(!run.err.contains("not loaded"), "{run:?}");
    }
    assert_eq!(as_user("--json status").json()["parameters"]["enabled"], 1);
}

fn refuses_bad_command_lines() {
    for name in ["status", "stat", "profile", "check", "generate"] {
        run("--help").says(0, &[&format!("\n  {name}  "), "  --json"]);
    }
    run("").says(2, &["Usage"]);
    run("statistics").says(2, &["'statistics'"]);
    run("profile").says(2, &["COMMAND"]);
    run("stat -1").says(2, &["'-1'", "from 0.01"]);
    run("stat 1 0").says(2, &["'0'", "from 1"]);
}

fn status_shows_features_and_memory() {
    let module = Module::load("max_memory=8M verify_paths=0");
    let text = run("status");
    text.says(0, &["  loaded\n", "  present\n", "of 8.0 MiB", "hit rate"]);
    let line = |label| text.out.lines().find(|l| l.starts_with(label)).unwrap();
    assert!(line("on ").contains("enabled") && line("off ").contains("verify_paths"));

    let json = run("--json status").json();
    assert_eq!(json["parameters"]["verify_paths"], 0);
    assert_eq!(json["memory"]["limit"], 8 << 20);
    assert!(number(&json["memory"]["used"]) >= module.counter("memory_tables") as f64);
}

fn obstacles(kind: &str) -> String {
    let json = run("status --json").json();
    let all = json["obstacles"].as_array().expect("obstacles").iter();
    let wanted = all.filter(|obstacle| obstacle["kind"] == kind);
    wanted.map(|o| o["message"].as_str().unwrap()).collect()
}

fn status_names_obstacles() {
    let module = Module::load("");
    for kind in ["shim", "disabled", "shadow", "lsm"] {
        assert_eq!(obstacles(kind), "");
    }
    module.set("enabled", 0);
    module.set("shadow", 1);
    run("status").says(0, &["enabled=0", "shadow=1"]);

    fs::create_dir("in ram").unwrap();
    mount::new("none", "in ram", "ramfs", "");
    let (mounts, wanted) = (obstacles("filesystem"), format!("{}/in ram", scratch()));
    assert!(mounts.contains(&format!("ramfs are not cached: {wanted}")));
    assert!(!mounts.contains("enter ext4") && !mounts.contains("enter proc"));
}

fn status_names_it() {
    Module::load("");
    assert!(obstacles("lsm").contains("smack"));
}

fn stat_counts_each_interval() {
    let module = Module::load("eager=1");
    make_file("a/b/file");
    let stat = || assert!(fs::metadata("a/b/file").is_ok());
    module.warm("hits_whole", stat);
    assert_eq!(run("stat").out.lines().count(), 2);
    let text = run("stat 0.01 3");
    text.says(0, &["hits", "misses", "invalidations", "KiB"]);
    assert_eq!(text.out.lines().count(), 4);

    // More than a pipe holds, so that it cannot end before the work is done, however slow that is.
    let mut child = command("stat --json 0.01 300");
    let mut child = child.stdout(Stdio::piped()).spawn().unwrap();
    let lines = BufReader::new(child.stdout.take().unwrap()).lines();
    let mut lines = lines.map(|line| serde_json::from_str::<Value>(&line.unwrap()).unwrap());
    assert!(number(&lines.next().unwrap()["hits"]) > 0.0);
    (0..50).for_each(|_| stat());
    let (moved, ()) = module.measure(|| fs::rename("a", "z").unwrap());
    let rest: Vec<_> = lines.collect();
    assert!(child.wait().unwrap().success());
    let total = |name| rest.iter().map(|line| number(&line[name])).sum::<f64>();
    assert_eq!(total("hits"), 50.0);
    assert!(moved["invalidations"] > 0);
    assert_eq!(total("invalidations"), moved["invalidations"] as f64);
}

/// The lines of standard error, but for findings.
fn errors(output: &Output) -> Vec<&str> {
    let lines = str::from_utf8(&output.stderr).unwrap().lines();
    lines.filter(|line| !line.contains(": note: ")).collect()
}

fn stat_ends_with_its_reader_or_the_module() {
    let start = || {
        let (reader, writer) = io::pipe().unwrap();
        let mut command = command("stat 0.01");
        let child = command.stdout(writer).stderr(Stdio::piped()).spawn();
        let mut reader = BufReader::new(reader);
        reader.read_line(&mut String::new()).unwrap();
        (child.unwrap(), reader)
    };
    let module = Module::load("");
    let (child, reader) = start();
    drop(reader);
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), errors(&output)), (Some(141), vec![]));

    let (child, _reader) = start();
    module.unload();
    let output = child.wait_with_output().unwrap();
    assert_eq!(errors(&output), ["pathcache: the module was unloaded"]);
}

fn profile_describes_the_work() {
    // Otherwise, when the cache learns a path depends on sampling.
    let module = Module::load("eager=1");
    let noisy = run_around("profile --json", &format!("{WORK}; echo noise"));
    assert_eq!(noisy.err, "noise\n");
    let json = noisy.json();
    assert_describes_the_work(&json);
    assert!(number(&json["cache"]["hit_rate"]) > 0.85, "{json}");
    let reasons = json["cache"]["miss_reasons"].as_array().unwrap();
    assert!(reasons.iter().any(|r| r["reason"] == "cold"), "{json}");
    assert_eq!(module.get("profile"), 0);

    let procfs = WORK.replace("a/b/c/file", "/proc/sys/fs");
    let phrases = ["skippable", "####", "enters a file system"];
    run_around("profile", &procfs).says(0, &phrases);
}

fn profile_warns_of_disarmed_probes() {
    Module::load("");
    run_disarmed("profile").says(0, &["no probe fired", KPROBES_ENABLED]);
}

fn profile_warns_of_faulty_probes() {
    let module = Module::load("probe_fault=1");
    run_around("profile", "").says(0, &["could not be armed"]);
    module.set("probe_fault", 2);
    run_around("profile", "").says(0, &["probes were missed"]);
}

fn check_passes_a_sound_cache() {
    let module = Module::load("enabled=0");
    let script = format!("{WORK}; cat {PARAMETERS}/shadow {PARAMETERS}/enabled");
    let run = run_around("check --json", &script);
    assert_eq!((run.status, run.err.as_str()), (0, "1\n1\n"));
    assert!(number(&run.json()["checks"]) > 150.0, "{run:?}");
    assert_eq!(run.json()["mismatches"], 0);
    assert!(number(&run.json()["checked_share"]) > 0.85, "{run:?}");
    assert_eq!(module.get("eager"), 0);
    assert_eq!((module.get("shadow"), module.get("enabled")), (0, 0));
}

/// Without Smack, merely starting a program can hit.
fn check_without_a_hit_proves_nothing() {
    Module::load("listing=0 keep_negatives=0");
    run_around("check", WORK).says(0, &["hits checked: 0", "proves nothing"]);
}

fn check_reports_a_mismatch() {
    // Renames go unnoticed.
    let module = Module::load("ignore_changes=1");
    let script = format!("{WORK}; mv a/b/c a/b/d; [ ! -e a/b/c/file ]");
    run_around("check", &script).says(3, &["mismatches: 1\n", "a/b/c/file"]);
    assert_eq!(module.get("shadow"), 0);
}

fn commands_keep_their_status() {
    let module = Module::load("");
    for (line, parameter) in [("profile", "profile"), ("check", "shadow")] {
        run_around(line, "exit 42").says(42, &[]);
        run_around(line, "kill -TERM $$; exit 0").says(143, &[]);
        run(&format!("{line} -- /no/such")).says(127, &["/no/such"]);
        run(&format!("{line} -- /")).says(126, &["Permission denied"]);
        assert_eq!(module.get(parameter), 0);
    }
}
