// SPDX-License-Identifier: GPL-2.0

//! Calls that change names and permissions.

use super::{call, done, Call, ID};
use crate::{
    actor::{inode, status_of, Actor},
    facts::Fact,
    word::{
        Kind::{self, Flags, Mode, Number, Path, PathAt},
        Word,
    },
};
use harness::{acl, fs::openat};
use std::io;

const CREATE: Kind = Flags(&[
    ("excl", libc::O_EXCL as u64),
    ("nofollow", libc::O_NOFOLLOW as u64),
]);
const LINK: Kind = Flags(&[("follow", libc::AT_SYMLINK_FOLLOW as u64)]);
const RENAME: Kind = Flags(&[
    ("noreplace", libc::RENAME_NOREPLACE as u64),
    ("exchange", libc::RENAME_EXCHANGE as u64),
    ("whiteout", libc::RENAME_WHITEOUT as u64),
]);
const RWX: Kind = Number(7);

pub const CALLS: &[Call] = &[
    call("create", &[PathAt, CREATE], create),
    call("mkdir", &[PathAt, Mode], |actor, w| {
        // SAFETY: The path is a C string.
        done(unsafe { libc::mkdirat(actor.at(&w[0]), w[0].text.as_ptr(), w[1].unsigned()) })?;
        actor.made(&w[0])
    }),
    call("mkfifo", &[PathAt], |actor, w| {
        // SAFETY: The path is a C string.
        done(unsafe { libc::mkfifoat(actor.at(&w[0]), w[0].text.as_ptr(), 0o644) })?;
        actor.made(&w[0])
    }),
    call("symlink", &[Path, PathAt], |actor, w| {
        // SAFETY: Both paths are C strings.
        done(unsafe { libc::symlinkat(w[0].text.as_ptr(), actor.at(&w[1]), w[1].text.as_ptr()) })?;
        actor.made(&w[1])
    }),
    call("link", &[PathAt, PathAt, LINK], |actor, w| {
        let (from, to) = (w[0].text.as_ptr(), w[1].text.as_ptr());
        // SAFETY: Both paths are C strings.
        done(unsafe { libc::linkat(actor.at(&w[0]), from, actor.at(&w[1]), to, w[2].int()) })
    }),
    call("rename", &[PathAt, PathAt, RENAME], |actor, w| {
        let (from, to, flags) = (w[0].text.as_ptr(), w[1].text.as_ptr(), w[2].unsigned());
        // SAFETY: Both paths are C strings.
        done(unsafe { libc::renameat2(actor.at(&w[0]), from, actor.at(&w[1]), to, flags) })
    }),
    call("unlink", &[PathAt], |actor, w| remove(actor, &w[0], 0)),
    call("rmdir", &[PathAt], |actor, w| {
        remove(actor, &w[0], libc::AT_REMOVEDIR)
    }),
    call("chmod", &[PathAt, Mode], |actor, w| {
        // SAFETY: The path is a C string.
        done(unsafe { libc::fchmodat(actor.at(&w[0]), w[0].text.as_ptr(), w[1].unsigned(), 0) })
    }),
    call("chown", &[PathAt, ID, ID], |actor, w| {
        let (uid, gid, flags) = (w[1].unsigned(), w[2].unsigned(), libc::AT_SYMLINK_NOFOLLOW);
        // SAFETY: The path is a C string.
        done(unsafe { libc::fchownat(actor.at(&w[0]), w[0].text.as_ptr(), uid, gid, flags) })
    }),
    // The mode, then a user's id and rights, then a group's.
    call("setacl", &[Path, Mode, ID, RWX, ID, RWX], |_, w| {
        let entry = |at: usize| [(w[at].unsigned(), w[at + 1].number as u16)];
        acl::set(w[0].path(), w[1].number as u16, &entry(2), &entry(4))
    }),
    call("rmacl", &[Path], |_, w| acl::remove(w[0].path())),
];

fn create(actor: &mut Actor<'_>, w: &[Word]) -> io::Result<()> {
    let flags = libc::O_CREAT | libc::O_WRONLY | libc::O_NONBLOCK | w[1].int();
    let file = openat(&actor.at(&w[0]), w[0].path(), flags)?;
    let status = status_of(&file)?;
    // No file is left empty, so an empty one is new.
    if status.stx_size == 0 {
        actor.saw(Fact::Made(inode(&status)));
        file.set_len(1)?;
    }
    actor.saw_status(&status);
    Ok(())
}

fn remove(actor: &Actor<'_>, path: &Word, flags: i32) -> io::Result<()> {
    // SAFETY: The path is a C string.
    done(unsafe { libc::unlinkat(actor.at(path), path.text.as_ptr(), flags) })
}
