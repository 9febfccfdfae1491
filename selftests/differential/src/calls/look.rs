// SPDX-License-Identifier: GPL-2.0

//! Calls that look a path up and change nothing.

use super::{call, Call, Run};
use crate::{
    actor::Actor,
    facts::{Fact, Text},
    word::{
        Kind::{self, Flags, Path, PathAt},
        Word,
    },
};
use harness::{
    acl,
    fs::{blank_status, openat2, statx, STATX_MASK},
    sys::{check, new_file},
};
use io_uring::{opcode, squeue, types::Fd};
use rustix::fs::{lgetxattr, readlinkat_raw};
use std::{io, mem::MaybeUninit, os::fd::AsRawFd};

const STAT: Kind = Flags(&[
    ("nofollow", libc::AT_SYMLINK_NOFOLLOW as u64),
    ("empty", libc::AT_EMPTY_PATH as u64),
]);
pub const OPEN: Kind = Flags(&[
    ("write", libc::O_WRONLY as u64),
    ("path", libc::O_PATH as u64),
    ("directory", libc::O_DIRECTORY as u64),
    ("nofollow", libc::O_NOFOLLOW as u64),
]);
const RESOLVE: Kind = Flags(&[
    ("no_xdev", libc::RESOLVE_NO_XDEV),
    ("no_magiclinks", libc::RESOLVE_NO_MAGICLINKS),
    ("no_symlinks", libc::RESOLVE_NO_SYMLINKS),
    ("beneath", libc::RESOLVE_BENEATH),
    ("in_root", libc::RESOLVE_IN_ROOT),
    ("cached", libc::RESOLVE_CACHED),
]);
const ACCESS: Kind = Flags(&[("r", 4), ("w", 2), ("x", 1)]);
const ACCESS_AS: Kind = Flags(&[
    ("effective", libc::AT_EACCESS as u64),
    ("nofollow", libc::AT_SYMLINK_NOFOLLOW as u64),
]);
const ASYNC: u64 = 1;
const PERSONALITY: u64 = 2;
const RING: Kind = Flags(&[("async", ASYNC), ("personality", PERSONALITY)]);

pub const CALLS: &[Call] = &[
    call("stat", &[PathAt, STAT], |actor, w| {
        statx(&actor.at(&w[0]), w[0].path(), w[1].int()).map(|status| actor.saw_status(&status))
    }),
    call("open", &[PathAt, OPEN, RESOLVE], open),
    call("access", &[PathAt, ACCESS, ACCESS_AS], |actor, w| {
        // Without flags, rustix would make the older call.
        let (call, at) = (libc::SYS_faccessat2, actor.at(&w[0]).as_raw_fd());
        let (path, mode, flags) = (w[0].text.as_ptr(), w[1].int(), w[2].int());
        // SAFETY: The path is a C string.
        check(unsafe { libc::syscall(call, at, path, mode, flags) }).map(drop)
    }),
    call("readlink", &[PathAt], |actor, w| {
        let mut buffer = [MaybeUninit::uninit(); libc::PATH_MAX as usize];
        let (target, _) = readlinkat_raw(actor.at(&w[0]), &w[0].text, &mut buffer)?;
        actor.saw(Fact::Text(Text::new(target)));
        Ok(())
    }),
    call("getacl", &[Path], |actor, w| {
        let len = lgetxattr(&w[0].text, acl::XATTR, &mut actor.buffer[..4096])?;
        actor.saw(Fact::Text(Text::new(&actor.buffer[..len])));
        Ok(())
    }),
    call("exec", &[PathAt], exec),
    Call {
        name: "ring_stat",
        kinds: &[PathAt, RING],
        run: Run::Ring(ring_stat),
    },
    Call {
        name: "ring_open",
        kinds: &[PathAt, RING],
        run: Run::Ring(ring_open),
    },
];

/// Opening a FIFO must not wait, and `O_PATH` allows no such flag.
pub fn without_waiting(flags: i32) -> i32 {
    if flags & libc::O_PATH == 0 {
        flags | libc::O_NONBLOCK
    } else {
        flags
    }
}

fn open(actor: &mut Actor<'_>, w: &[Word]) -> io::Result<()> {
    let (at, flags) = (actor.at(&w[0]), without_waiting(w[1].int()));
    let open = |resolve| openat2(&at, w[0].path(), flags, resolve);
    let file = match open(w[2].number) {
        // This answer depends on what happens to be in memory, and means "try again".
        Err(error) if error.kind() == io::ErrorKind::WouldBlock => {
            open(w[2].number & !libc::RESOLVE_CACHED)
        }
        result => result,
    };
    actor.saw_file(&file?);
    Ok(())
}

/// The program is opened before its arguments are read, so unreadable ones end the call there.
fn exec(actor: &mut Actor<'_>, w: &[Word]) -> io::Result<()> {
    let (at, path, unreadable) = (actor.at(&w[0]).as_raw_fd(), w[0].text.as_ptr(), 1usize);
    // SAFETY: The path is a C string, and the kernel checks the other addresses.
    match check(unsafe { libc::syscall(libc::SYS_execveat, at, path, unreadable, unreadable, 0) }) {
        Err(error) if error.raw_os_error() == Some(libc::EFAULT) => Ok(()),
        result => result.map(drop),
    }
}

/// Submits `request` with the flags in `how`, and waits for its result.
///
/// # Safety
///
/// Its addresses are valid for what its opcode does with them.
unsafe fn submit(actor: &mut Actor<'_>, how: &Word, mut request: squeue::Entry) -> io::Result<i32> {
    let (ring, personality) = actor.ring.as_mut().expect("a role with a ring");
    if how.number & ASYNC != 0 {
        request = request.flags(squeue::Flags::ASYNC);
    }
    if how.number & PERSONALITY != 0 {
        request = request.personality(*personality);
    }
    // SAFETY: The caller vouches for the request, which ends before this function does.
    unsafe { ring.submission().push(&request) }.expect("an empty ring");
    loop {
        if let Err(error) = ring.submit_and_wait(1) {
            assert_eq!(error.kind(), io::ErrorKind::Interrupted);
        }
        match ring.completion().next().map(|entry| entry.result()) {
            Some(error @ ..0) => return Err(io::Error::from_raw_os_error(-error)),
            Some(result) => return Ok(result),
            None => (),
        }
    }
}

fn ring_stat(actor: &mut Actor<'_>, w: &[Word]) -> io::Result<()> {
    let (at, mut status) = (Fd(actor.at(&w[0]).as_raw_fd()), blank_status());
    let request = opcode::Statx::new(at, w[0].text.as_ptr(), (&raw mut status).cast());
    // SAFETY: The path is a C string, and the buffer a writable `struct statx`.
    unsafe { submit(actor, &w[1], request.mask(STATX_MASK).build()) }?;
    actor.saw_status(&status);
    Ok(())
}

fn ring_open(actor: &mut Actor<'_>, w: &[Word]) -> io::Result<()> {
    let at = Fd(actor.at(&w[0]).as_raw_fd());
    // With `O_NONBLOCK`, the ring would not try again when the dcache lacks a name.
    let request = opcode::OpenAt::new(at, w[0].text.as_ptr()).flags(libc::O_PATH);
    // SAFETY: The path is a C string, and the result is a new descriptor.
    let file = unsafe { new_file(submit(actor, &w[1], request.build())?) }?;
    actor.saw_file(&file);
    Ok(())
}
