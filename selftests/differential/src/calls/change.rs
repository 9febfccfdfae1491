// SPDX-License-Identifier: GPL-2.0

//! Calls that change names and permissions.

use super::{call, Call, ID};
use crate::{
    actor::{inode, status_of, Actor},
    facts::Fact,
    word::{
        Kind::{self, Flags, Mode, Number, Path, PathAt},
        Word,
    },
};
use harness::{acl, fs::openat};
use rustix::fs::{self, AtFlags, FileType, Gid, RenameFlags, Uid};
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
        fs::mkdirat(actor.at(&w[0]), &w[0].text, w[1].unsigned().into())?;
        actor.made(&w[0])
    }),
    call("mkfifo", &[PathAt], |actor, w| {
        fs::mknodat(actor.at(&w[0]), &w[0].text, FileType::Fifo, 0o644.into(), 0)?;
        actor.made(&w[0])
    }),
    call("symlink", &[Path, PathAt], |actor, w| {
        fs::symlinkat(&w[0].text, actor.at(&w[1]), &w[1].text)?;
        actor.made(&w[1])
    }),
    call("link", &[PathAt, PathAt, LINK], |actor, w| {
        let (from, to) = (actor.at(&w[0]), actor.at(&w[1]));
        let flags = AtFlags::from_bits_retain(w[2].unsigned());
        Ok(fs::linkat(from, &w[0].text, to, &w[1].text, flags)?)
    }),
    call("rename", &[PathAt, PathAt, RENAME], |actor, w| {
        let (from, to) = (actor.at(&w[0]), actor.at(&w[1]));
        let flags = RenameFlags::from_bits_retain(w[2].unsigned());
        Ok(fs::renameat_with(from, &w[0].text, to, &w[1].text, flags)?)
    }),
    call("unlink", &[PathAt], |actor, w| {
        Ok(fs::unlinkat(actor.at(&w[0]), &w[0].text, AtFlags::empty())?)
    }),
    call("rmdir", &[PathAt], |actor, w| {
        fs::unlinkat(actor.at(&w[0]), &w[0].text, AtFlags::REMOVEDIR).map_err(Into::into)
    }),
    call("chmod", &[PathAt, Mode], |actor, w| {
        let (at, mode) = (actor.at(&w[0]), w[1].unsigned().into());
        Ok(fs::chmodat(at, &w[0].text, mode, AtFlags::empty())?)
    }),
    call("chown", &[PathAt, ID, ID], |actor, w| {
        let (at, flags) = (actor.at(&w[0]), AtFlags::SYMLINK_NOFOLLOW);
        let uid = Uid::from_raw(w[1].unsigned());
        let gid = Gid::from_raw(w[2].unsigned());
        Ok(fs::chownat(at, &w[0].text, Some(uid), Some(gid), flags)?)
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
