// SPDX-License-Identifier: GPL-2.0

//! `pathcache profile --record`.

use crate::tool::{command, finish, number, run, run_around, WORK};
use harness::{
    fs::{chmod, make_dirs, make_file, make_link},
    mount, scratch, tests, Module, Test,
};
use rustix::{
    fs::{openat, statat, AtFlags, Mode, OFlags, ABS},
    io::Errno,
};
use std::{
    env,
    ffi::OsStr,
    fs::{self, File},
    io,
    os::unix::{
        ffi::OsStrExt,
        fs::{chroot, MetadataExt},
    },
    thread,
};
use trace::{
    file::Reader,
    text::printable,
    tree::{Ground, Kind, ROOT},
    walk::walk,
};

/// These need no module, and run on a distribution's kernels too.
pub const TESTS: &[Test] = tests![
    keeps_each_lookup_and_its_start,
    counts_repeats_and_their_time,
    the_file_is_private_and_replaced_whole,
    a_failure_keeps_the_old_file,
];
pub const LOADED: &[Test] = tests![records_through_hits];

/// The argument that has this program [`act`].
pub const ACT: &str = "act";
/// Where the lookups of [`act`] begin.
const MARK: &str = "mark";

/// Every byte that a name can hold.
fn odd_name() -> Vec<u8> {
    (1..=255).filter(|&byte| byte != b'/').collect()
}

fn longest_path() -> String {
    "./".repeat(2047) + "a"
}

/// The command that is recorded. Its standard input is the directory `a/b`.
pub fn act() {
    let _ = fs::metadata(MARK);
    let directory = File::open("link").unwrap();
    let open = move || openat(directory, "file", OFlags::NOFOLLOW, Mode::empty());
    thread::spawn(open).join().unwrap().unwrap();
    statat(io::stdin(), "c/none", AtFlags::empty()).unwrap_err();
    statat(ABS, "bad", AtFlags::empty()).unwrap_err();
    fs::symlink_metadata("link").unwrap();
    fs::metadata(OsStr::from_bytes(&odd_name())).unwrap();
    fs::metadata(longest_path()).unwrap();
    fs::create_dir("brief").unwrap();
    File::create("brief/file").unwrap();
    fs::remove_file("brief/file").unwrap();
    fs::remove_dir("brief").unwrap();
    env::set_current_dir("ram").unwrap();
    fs::metadata("/proc/self/cwd").unwrap();
    fs::metadata("../a/b/c/file/x").unwrap_err();
    chroot("../a").unwrap();
    fs::metadata("/b/c").unwrap();
}

/// Records [`act`], and checks each of its lookups.
fn record_the_act() -> Reader {
    make_file("a/b/c/file");
    make_file(OsStr::from_bytes(&odd_name()));
    make_link("a/b/c", "link");
    mount::new("none", "ram", "ramfs", "");
    let mut tool = command("profile --json --record trace --");
    tool.arg(env::current_exe().unwrap()).arg(ACT);
    let run = finish(tool.stdin(File::open("a/b").unwrap()));
    run.says(0, &[]);
    assert_eq!(run.json()["record"]["left_out"], 1);
    assert_eq!(run.json()["warnings"], serde_json::json!([]));

    let trace = Reader::open("trace".as_ref()).unwrap();
    let describe = |(lookup, _): (&trace::lookups::Lookup, _)| {
        let start = printable(trace.tree.path(lookup.start)).replace(scratch(), "~");
        let (call, path, error) = (lookup.call, printable(&lookup.path), lookup.error);
        let flags = ["", " follow"][usize::from(lookup.follow)].to_owned()
            + ["", " directory"][usize::from(lookup.directory)];
        format!("{call:?} {start} {path} {error}{flags}")
    };
    let lookups = Vec::from_iter(trace.lookups.iter().map(describe));
    let mut seen = Vec::new();
    let keep = |number: usize| {
        seen.push(lookups[number].as_str());
        Ok(())
    };
    trace.each(keep).unwrap();
    let mark = seen.iter().position(|line| line.contains(MARK)).unwrap();
    let wanted = [
        "Look ~ mark 2 follow",
        "Open ~ link 0 follow",
        "Open ~/a/b/c file 0",
        "Look ~/a/b c/none 2 follow",
        "Look ~ link 0",
        &format!("Look ~ {} 0 follow", printable(odd_name())),
        &format!("Look ~ {} 0 follow", longest_path()),
        "Change ~ brief 0",
        "Open ~ brief/file 0 follow",
        "Change ~ brief/file 0",
        "Change ~ brief 0",
        "Look ~ ram 0 follow directory",
        "Look / /proc/self/cwd 0 follow",
        "Look ~/ram ../a/b/c/file/x 20 follow",
        "Look ~/ram ../a 0 follow directory",
        "Look ~/a b/c 0 follow",
    ];
    assert_eq!(seen[mark..], wanted);
    trace
}

fn keeps_each_lookup_and_its_start() {
    let tree = record_the_act().tree;
    let kind = |path: &str| {
        let path = format!("{}/{path}", scratch());
        let ending = walk(&tree, ROOT, path.as_bytes(), false);
        ending.result.map(|end| tree.kind(end).clone())
    };
    assert_eq!(kind(".."), Ok(Kind::Mount(Ground::Disk)));
    assert_eq!(kind("ram"), Ok(Kind::Mount(Ground::Uncached)));
    assert_eq!(kind("link"), Ok(Kind::Link(b"a/b/c"[..].into())));
    assert_eq!(kind("brief/file"), Ok(Kind::File));
    assert_eq!(kind(MARK), Err(Errno::NOENT.raw_os_error()));
}

/// The start of each distinct lookup of `path`, and how often it was made.
fn uses(trace: &Reader, path: &str) -> Vec<(String, u64)> {
    let all = trace.lookups.iter();
    let same = all.filter(|(lookup, _)| *lookup.path == *path.as_bytes());
    Vec::from_iter(same.map(|(lookup, uses)| (printable(trace.tree.path(lookup.start)), uses)))
}

fn records_through_hits() {
    let module = Module::load("eager=1");
    assert_eq!(record_the_act().run.share(), None);
    let script = "i=0; while [ $((i += 1)) -le 50 ]; do cd a/b; [ -e c/file ]; cd ../..; done";
    let json = run_around("profile --json --record trace", script).json();
    assert!(number(&json["cache"]["hits"]) > 100.0, "{json}");
    let trace = Reader::open("trace".as_ref()).unwrap();
    assert_eq!(uses(&trace, "c/file"), [(format!("{}/a/b", scratch()), 50)]);
    assert_eq!(module.get("profile"), 0);
}

/// The lookups are timed within a second of wall time, which a guest can lose to a busy host.
fn counts_repeats_and_their_time() {
    assert!((0..10).any(|_| counts_and_perhaps_times()), "no share");
}

/// Returns whether the lookups could be timed.
fn counts_and_perhaps_times() -> bool {
    let json = run_around("profile --json --record trace", WORK).json();
    let trace = Reader::open("trace".as_ref()).unwrap();
    assert_eq!(uses(&trace, "a/b/c/file"), [(scratch().into(), 200)]);
    assert_eq!(json["record"]["lookups"], trace.lookups.total());
    assert_eq!(json["lookups"], trace.lookups.total());
    let shares = trace.run.share();
    assert_eq!(json["record"]["cpu_share"].is_null(), shares.is_none());
    for (end, share) in shares.iter().flatten().enumerate() {
        let shown = number(&json["record"]["cpu_share"][end]);
        assert!((shown / share - 1.0).abs() < 1e-9, "{json}");
    }
    shares.is_some()
}

fn the_file_is_private_and_replaced_whole() {
    fs::write("other", "precious").unwrap();
    fs::hard_link("other", "trace").unwrap();
    chmod("trace", 0o666).unwrap();
    let check = || {
        let metadata = fs::symlink_metadata("trace").unwrap();
        assert_eq!(metadata.mode(), 0o100_600);
        assert!(Reader::open("trace".as_ref()).is_ok());
        assert_eq!(fs::read("other").unwrap(), b"precious");
    };
    run_around("profile --record trace", "").says(0, &["recorded"]);
    check();
    run_around("profile --record trace", "ln -sf other trace; exit 7").says(7, &[]);
    check();

    make_link("other", "link");
    make_link("none", "dangling");
    for (file, cause) in [
        ("link", "it is a symlink"),
        ("dangling", "it is a symlink"),
        ("a", "not a regular file"),
        ("/dev/null", "not a regular file"),
        ("new/", "not the name of a file"),
        ("none/trace", "No such file"),
    ] {
        let run = run_around(&format!("profile --record {file}"), ": >ran");
        run.says(1, &[&format!("'{file}'"), cause]);
    }
    check();
    assert!(fs::metadata("ran").is_err() && fs::metadata("none").is_err());
}

fn a_failure_keeps_the_old_file() {
    mount::new("tmpfs", "small", "tmpfs", "size=8k");
    fs::write("small/trace", "old").unwrap();
    run("profile --record small/trace -- /no/such").says(127, &[]);
    run_around("profile --record small/trace", WORK).says(1, &["No space left", "lookups"]);
    assert_eq!(fs::read("small/trace").unwrap(), b"old");
    assert_eq!(fs::read_dir("small").unwrap().count(), 1);

    // Nor is the new one lost, if it cannot have the name.
    make_dirs("kept");
    run_around("profile --record kept/trace", "mkdir kept/trace").says(1, &["as 'pathcache-"]);
    let files = fs::read_dir("kept").unwrap().flatten();
    assert_eq!(files.filter(|f| Reader::open(&f.path()).is_ok()).count(), 1);
}
