// SPDX-License-Identifier: GPL-2.0

//! Reading lookups from strace's log.

use crate::uml::replay::{path, Call};
use std::{
    collections::HashMap,
    path::{Path, PathBuf},
};

/// Strings come in hexadecimal, so they hold no punctuation. Flags come as numbers, and each
/// descriptor comes with its path.
pub const OPTIONS: [&str; 8] = [
    "--follow-forks",
    "--seccomp-bpf",
    "--quiet=all",
    "--decode-fds=path",
    "--strings-in-hex=all",
    "--const-print-style=raw",
    "--verbose=none",
    "--trace=%file,fchdir",
];

/// A replay changes nothing, and its tree already has the files that were made.
const CHANGING: i32 = libc::O_CREAT | libc::O_EXCL | libc::O_TRUNC;

#[derive(Debug, PartialEq)]
pub struct Event {
    pub call: Call,
    /// The working directory, or the directory of the descriptor. `/` for an absolute path.
    pub start: PathBuf,
    pub path: PathBuf,
    pub flags: i32,
    pub error: i32,
}

/// How a system call follows a symlink at the end of its path.
enum Flags {
    Follow,
    NoFollow,
    /// The `AT_` flags are this many arguments after the path.
    At(usize),
    /// Those of `open` follow the path.
    Open,
}

/// What a system call is replayed as, and whether it takes a descriptor first.
fn signature(name: &str) -> Option<(Call, bool, Flags)> {
    Some(match name {
        "stat" | "statfs" | "getxattr" | "listxattr" => (Call::Stat, false, Flags::Follow),
        "lstat" | "lgetxattr" | "llistxattr" => (Call::Stat, false, Flags::NoFollow),
        "newfstatat" => (Call::Stat, true, Flags::At(2)),
        "statx" => (Call::Stat, true, Flags::At(1)),
        "access" | "chdir" | "execve" => (Call::Access, false, Flags::Follow),
        "faccessat" => (Call::Access, true, Flags::Follow),
        "faccessat2" => (Call::Access, true, Flags::At(2)),
        "readlink" => (Call::Readlink, false, Flags::NoFollow),
        "readlinkat" => (Call::Readlink, true, Flags::NoFollow),
        "open" => (Call::Open, false, Flags::Open),
        "openat" => (Call::Open, true, Flags::Open),
        _ => return None,
    })
}

fn unhex(text: &str) -> Option<PathBuf> {
    let bytes = text
        .split("\\x")
        .skip(1)
        .map(|byte| u8::from_str_radix(byte, 16).ok());
    Some(path(&bytes.collect::<Option<Vec<_>>>()?))
}

/// The path in `3<path>`.
fn behind(descriptor: &str) -> Option<PathBuf> {
    unhex(descriptor.split_once('<')?.1.strip_suffix('>')?)
}

/// The value of `0x80000` or `0|0x100`.
fn bits(text: &str) -> Option<i32> {
    let part = |part: &str| i32::from_str_radix(part.trim_start_matches("0x"), 16).ok();
    text.split('|')
        .try_fold(0, |all, text| Some(all | part(text)?))
}

/// The errno in a call's result. One that the shape of a tree cannot cause is -1.
fn error(result: &str) -> i32 {
    match result
        .strip_prefix("-1 ")
        .and_then(|rest| rest.split(' ').next())
    {
        None => 0,
        Some("ENOENT") => libc::ENOENT,
        Some("ENOTDIR") => libc::ENOTDIR,
        Some("ELOOP") => libc::ELOOP,
        Some("EINVAL") => libc::EINVAL,
        Some(_) => -1,
    }
}

/// Reads one whole call, and keeps `cwd` up to date.
fn event(text: &str, cwd: &mut PathBuf) -> Option<Event> {
    let (name, rest) = text.split_once('(')?;
    let (arguments, result) = rest.rsplit_once(" = ")?;
    let arguments = Vec::from_iter(arguments.trim_end().strip_suffix(')')?.split(", "));
    let error = error(result);
    if arguments[0].starts_with("-100<") || name == "fchdir" && error == 0 {
        *cwd = behind(arguments[0])?;
    }
    let (call, has_descriptor, flags) = signature(name)?;
    let rest = &arguments[usize::from(has_descriptor)..];
    let path = unhex(rest.first()?.strip_prefix('"')?.strip_suffix('"')?)?;
    let start = match has_descriptor {
        _ if path.is_absolute() => "/".into(),
        true if arguments[0] != "-100" => behind(arguments[0])?,
        _ => cwd.clone(),
    };
    if name == "chdir" && error == 0 {
        cwd.push(&path);
    }
    let flags = match flags {
        Flags::At(index) if bits(rest.get(index)?)? & libc::AT_SYMLINK_NOFOLLOW == 0 => 0,
        Flags::At(_) | Flags::NoFollow => libc::O_NOFOLLOW,
        Flags::Follow => 0,
        Flags::Open => bits(rest.get(1)?)? & !CHANGING,
    };
    // An empty path stands for the descriptor itself, and is not walked.
    (!path.as_os_str().is_empty()).then_some(Event {
        call,
        start,
        path,
        flags,
        error,
    })
}

/// The lookups of a program that began in `directory`, in the order in which they ended.
pub fn parse(log: &str, directory: &Path) -> Vec<Event> {
    let (mut events, mut unfinished) = (Vec::new(), HashMap::new());
    // A new task is taken to begin where the last one to act was, until it shows otherwise.
    let (mut cwds, mut latest) = (HashMap::new(), directory.to_owned());
    for (task, text) in log.lines().filter_map(|line| line.split_once(' ')) {
        let text = text.trim_start();
        if let Some(head) = text.strip_suffix(" <unfinished ...>") {
            unfinished.insert(task, head);
            continue;
        }
        let whole = match text.split_once(" resumed>") {
            Some((_, tail)) => unfinished.remove(task).unwrap_or_default().to_owned() + tail,
            None => text.into(),
        };
        let cwd = cwds.entry(task).or_insert_with(|| latest.clone());
        events.extend(event(&whole, cwd));
        latest.clone_from(cwd);
    }
    events
}

#[test]
fn starts_flags_and_failures_are_kept() {
    let log = r#"7 openat(-100<\x2f\x61>, "\x62", 0x80241, 0666) = 3<\x2f\x61\x2f\x62>
7 newfstatat(3<\x2f\x61\x2f\x62>, "", 0x7ffe, 0x1000) = 0
7 newfstatat(4<\x2f\x63>, "\x64",  <unfinished ...>
8     chdir("\x65")         = 0
7 <... newfstatat resumed>0x7ffe, 0x100) = -1 ENOENT (No such file or directory)
8 readlink("\x66", 0x7ffe, 1023) = -1 EINVAL (Invalid argument)
7 unlink("\x62") = 0
7 --- SIGCHLD {si_signo=17} ---
7 fchdir(4<\x2f\x63>) = 0
7 access("\x67", 0x4) = 0
7 statx(-100<\x2f\x63>, "\x2f\x68", 0|0x100, 0xfff, 0x7ffe) = 0
"#;
    let event = |call, start: &str, path: &str, flags, error| Event {
        call,
        start: start.into(),
        path: path.into(),
        flags,
        error,
    };
    let wanted = [
        event(Call::Open, "/a", "b", libc::O_WRONLY | libc::O_CLOEXEC, 0),
        event(Call::Access, "/a", "e", 0, 0),
        event(Call::Stat, "/c", "d", libc::O_NOFOLLOW, libc::ENOENT),
        event(Call::Readlink, "/a/e", "f", libc::O_NOFOLLOW, libc::EINVAL),
        event(Call::Access, "/c", "g", 0, 0),
        event(Call::Stat, "/", "/h", libc::O_NOFOLLOW, 0),
    ];
    assert_eq!(parse(log, "/".as_ref()), wanted);
}
