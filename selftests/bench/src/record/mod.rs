// SPDX-License-Identifier: GPL-2.0

//! Recording a program's lookups on the host, and the part of the host's tree that they use.

pub mod shape;
mod strace;

use crate::{
    error::Result,
    uml::replay::{bytes, Lookup, Replay},
};
use std::{
    collections::BTreeMap,
    env, fs,
    path::Path,
    process::{Command, Stdio},
};
use strace::Event;
use trace::{
    shape::Shape,
    tree::{Ground, ROOT},
};

/// What no tree on a disk can stand for.
const VIRTUAL: [&str; 3] = ["/proc", "/sys", "/dev"];

/// Runs `words` in `directory`, with no environment but `PATH` and `variables`.
pub fn program(directory: &Path, variables: &[(&str, &str)], words: &[&str]) -> Result<Replay> {
    let failure = |error| format!("cannot record {}: {error}", words[0]);
    let scratch = tempfile::tempdir().map_err(failure)?;
    let log = scratch.path().join("log");
    let mut command = Command::new("strace");
    command
        .args(strace::OPTIONS)
        .arg("-o")
        .arg(&log)
        .args(words);
    command.env_clear().envs(variables.iter().copied());
    command.env("PATH", env::var_os("PATH").unwrap_or_default());
    command.current_dir(directory).stdout(Stdio::null());
    let output = command
        .output()
        .map_err(|error| format!("cannot run strace: {error}"))?;
    if !output.status.success() {
        let complaint = String::from_utf8_lossy(&output.stderr);
        let (program, status) = (words[0], output.status);
        return Err(format!(
            "{program} ended with {status} under strace: {}",
            complaint.trim()
        ));
    }
    let events = strace::parse(&fs::read_to_string(log).map_err(failure)?, directory);
    let replay = replay(&events);
    let (kept, all) = (replay.lookups.len(), events.len());
    if kept == 0 {
        return Err(format!(
            "strace saw no lookup by {} that can be replayed",
            words[0]
        ));
    }
    let failing = replay
        .lookups
        .iter()
        .filter(|lookup| lookup.error != 0)
        .count();
    eprintln!(
        "          {}: replaying {kept} of {all} lookups, of which {failing} fail",
        words[0]
    );
    Ok(replay)
}

/// Adds what `event` passes through. Returns the errno that it would now get, or 0, unless it
/// cannot be replayed.
fn explore(shape: &mut Shape, event: &Event) -> Option<i32> {
    let start = shape.add(ROOT, &bytes(event.start.join("")), true, false);
    let follow = event.flags & libc::O_NOFOLLOW == 0;
    let ending = shape.add(start.result.ok()?, &bytes(&event.path), follow, false);
    let error = shape::outcome(&shape.tree, ending, event.call, event.flags);
    (!start.uncached && !ending.uncached).then_some(error)
}

/// Leaves out the lookups that would now end otherwise, such as those of temporary files, and those
/// that enter `/proc`, `/sys` or `/dev`.
///
/// The tree goes on ext4, where the stock kernel too remembers a missing name. On tmpfs it does not.
fn replay(events: &[Event]) -> Replay {
    let mounts = VIRTUAL.map(|top| (top.into(), Ground::Uncached));
    let (mut shape, mut numbers) = (Shape::new(mounts.into()), BTreeMap::new());
    let (mut starts, mut lookups) = (Vec::new(), Vec::new());
    for event in events {
        if explore(&mut shape, event) != Some(event.error) {
            continue;
        }
        let start = *numbers.entry(event.start.as_path()).or_insert_with(|| {
            starts.push(bytes(&event.start));
            starts.len() as u32 - 1
        });
        lookups.push(Lookup {
            call: event.call,
            start,
            path: bytes(&event.path),
            flags: event.flags,
            error: event.error,
        });
    }
    shape::replay(&shape.tree, starts, lookups)
}

#[test]
fn a_lookup_that_would_end_otherwise_is_left_out() {
    use crate::uml::replay::Call;
    let top = tempfile::tempdir().unwrap();
    harness::fs::make_file(top.path().join("kept"));
    let event = |path: &str, error| Event {
        call: Call::Stat,
        start: top.path().into(),
        path: path.into(),
        flags: 0,
        error,
    };
    let events = [
        ("kept", 0),
        ("temporary", 0),
        ("missing", libc::ENOENT),
        ("/proc/self", 0),
    ];
    let replay = replay(&events.map(|(path, error)| event(path, error)));
    let lookups = replay
        .lookups
        .into_iter()
        .map(|lookup| (lookup.path, lookup.error));
    assert_eq!(
        Vec::from_iter(lookups),
        [(bytes("kept"), 0), (bytes("missing"), libc::ENOENT)]
    );
    assert_eq!(replay.starts, [bytes(top.path())]);
}
