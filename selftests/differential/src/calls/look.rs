// SPDX-License-Identifier: GPL-2.0

//! Calls that look a path up and change nothing.

use super::{call, done, Call, Run};
use crate::{
    actor::{blank_status, statx, Actor, STATX_MASK},
    facts::{Fact, Text},
    ring::{self, Request},
    word::{
        Kind::{self, Flags, Path, PathAt},
        Word,
    },
};
use harness::{
    fs::{get_xattr, openat2},
    sys::{check, new_file},
};
use std::io;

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
const PERSONALITY: u64 = 1 << 8;
const RING: Kind = Flags(&[("async", ring::ASYNC as u64), ("personality", PERSONALITY)]);

pub const CALLS: &[Call] = &[
    call("stat", &[PathAt, STAT], |actor, w| {
        statx(actor.at(&w[0]), &w[0].text, w[1].int()).map(|status| actor.saw_status(&status))
    }),
    call("open", &[PathAt, OPEN, RESOLVE], open),
    call("access", &[PathAt, ACCESS, ACCESS_AS], |actor, w| {
        let (call, path) = (libc::SYS_faccessat2, w[0].text.as_ptr());
        // SAFETY: The path is a C string.
        done(unsafe { libc::syscall(call, actor.at(&w[0]), path, w[1].int(), w[2].int()) })
    }),
    call("readlink", &[PathAt], readlink),
    call("getacl", &[Path], |actor, w| {
        let value = get_xattr(w[0].path(), "system.posix_acl_access")?;
        actor.saw(Fact::Text(Text::new(&value)));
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
    let open = |resolve| {
        openat2(
            &actor.at(&w[0]),
            w[0].path(),
            without_waiting(w[1].int()),
            resolve,
        )
    };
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

fn readlink(actor: &mut Actor<'_>, w: &[Word]) -> io::Result<()> {
    let (at, room) = (actor.at(&w[0]), actor.buffer.len());
    let buffer = actor.buffer.as_mut_ptr().cast();
    // SAFETY: The path is a C string, and `room` bytes are writable.
    let len = check(unsafe { libc::readlinkat(at, w[0].text.as_ptr(), buffer, room) } as i64)?;
    actor.saw(Fact::Text(Text::new(&actor.buffer[..len as usize])));
    Ok(())
}

/// The program is opened before its arguments are read, so unreadable ones end the call there.
fn exec(actor: &mut Actor<'_>, w: &[Word]) -> io::Result<()> {
    let (at, path, unreadable) = (actor.at(&w[0]), w[0].text.as_ptr(), 1usize);
    // SAFETY: The path is a C string, and the kernel checks the other addresses.
    match done(unsafe { libc::syscall(libc::SYS_execveat, at, path, unreadable, unreadable, 0) }) {
        Err(error) if error.raw_os_error() == Some(libc::EFAULT) => Ok(()),
        result => result,
    }
}

/// Completes `request` with the path and the flags in `w`, and runs it.
///
/// # Safety
///
/// Its buffer is valid for what its opcode does with it.
unsafe fn submit(actor: &Actor<'_>, w: &[Word], request: Request) -> io::Result<i32> {
    let ring = actor.ring.as_ref().expect("a role with a ring");
    let request = Request {
        fd: actor.at(&w[0]),
        path: w[0].text.as_ptr() as u64,
        flags: w[1].number as u8,
        personality: if w[1].number & PERSONALITY == 0 {
            0
        } else {
            ring.personality
        },
        ..request
    };
    // SAFETY: The path is a C string, and the caller vouches for the buffer.
    unsafe { ring.run(request) }
}

fn ring_stat(actor: &mut Actor<'_>, w: &[Word]) -> io::Result<()> {
    let mut status = blank_status();
    let buffer = &raw mut status as u64;
    let request = Request {
        opcode: ring::STATX,
        len: STATX_MASK,
        buffer,
        ..Request::default()
    };
    // SAFETY: The buffer is a writable `struct statx`.
    unsafe { submit(actor, w, request) }?;
    actor.saw_status(&status);
    Ok(())
}

fn ring_open(actor: &mut Actor<'_>, w: &[Word]) -> io::Result<()> {
    // With `O_NONBLOCK`, the ring would not try again when the dcache lacks a name.
    let call_flags = libc::O_PATH as u32;
    let request = Request {
        opcode: ring::OPENAT,
        call_flags,
        ..Request::default()
    };
    // SAFETY: This opcode has no buffer, and returns a new descriptor.
    let file = unsafe { new_file(submit(actor, w, request)?) }?;
    actor.saw_file(&file);
    Ok(())
}
