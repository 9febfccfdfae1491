// SPDX-License-Identifier: GPL-2.0

//! Calls that hold files open, and list directories.

use super::{
    call,
    look::{without_waiting, OPEN},
    Call,
};
use crate::{
    actor::{Actor, Held},
    facts::{Fact, Identity, Text},
    word::{
        Kind::{self, Number, PathAt, Slot},
        Word,
    },
};
use harness::fs::{self, openat};
use std::io::{self, Seek, SeekFrom};

const BUFFER: Kind = Number(1 << 16);
/// Far more entries than any directory has.
const ENDLESS: usize = 20_000;

pub const CALLS: &[Call] = &[
    call("hold", &[Slot, PathAt, OPEN], |actor, w| {
        let held = hold(actor, &w[1], without_waiting(w[2].int()))?;
        actor.slots[w[0].number as usize] = Some(held);
        Ok(())
    }),
    call("close", &[Slot], |actor, w| take(actor, &w[0]).map(drop)),
    call("list", &[PathAt, BUFFER], list),
    call("getdents", &[Slot, BUFFER], |actor, w| {
        with_held(actor, &w[0], |actor, held| {
            getdents(actor, held, &w[1]).map(drop)
        })
    }),
    call("tell", &[Slot], |actor, w| {
        with_held(actor, &w[0], |actor, held| {
            let position = held.file.stream_position()?;
            actor.saw(Fact::Number(position as i64));
            held.positions.push(position);
            Ok(())
        })
    }),
    // The number picks one of the positions that `tell` and `getdents` gave. The first is the start.
    call("seek", &[Slot, Number(u32::MAX)], |actor, w| {
        with_held(actor, &w[0], |_, held| {
            let position = held.positions[w[1].number as usize % held.positions.len()];
            held.file.seek(SeekFrom::Start(position)).map(drop)
        })
    }),
    // ext4's last position. Other file systems have no entry there either.
    call("seek_end", &[Slot], |actor, w| {
        with_held(actor, &w[0], |_, held| {
            held.file.seek(SeekFrom::Start(i64::MAX as u64)).map(drop)
        })
    }),
];

fn hold(actor: &Actor<'_>, path: &Word, flags: i32) -> io::Result<Held> {
    let file = openat(&actor.at(path), path.path(), flags)?;
    let device = actor.saw_file(&file);
    Ok(Held {
        file,
        positions: vec![0],
        device,
    })
}

fn take(actor: &mut Actor<'_>, slot: &Word) -> io::Result<Held> {
    actor.slots[slot.number as usize]
        .take()
        .ok_or(io::Error::from_raw_os_error(libc::EBADF))
}

fn with_held(
    actor: &mut Actor<'_>,
    slot: &Word,
    work: impl FnOnce(&mut Actor<'_>, &mut Held) -> io::Result<()>,
) -> io::Result<()> {
    let mut held = take(actor, slot)?;
    let result = work(actor, &mut held);
    actor.slots[slot.number as usize] = Some(held);
    result
}

fn list(actor: &mut Actor<'_>, w: &[Word]) -> io::Result<()> {
    let mut held = hold(actor, &w[0], libc::O_DIRECTORY)?;
    while getdents(actor, &mut held, &w[1])? {
        if held.positions.len() > ENDLESS {
            return Err(io::Error::from_raw_os_error(libc::EOVERFLOW));
        }
    }
    Ok(())
}

/// One call of getdents64(2). Returns whether it gave anything.
fn getdents(actor: &mut Actor<'_>, held: &mut Held, size: &Word) -> io::Result<bool> {
    let device = held.device;
    let len = fs::getdents(&held.file, &mut actor.buffer[..size.number as usize])?;
    actor.saw(Fact::Number(len as i64));
    for (name, number, kind, next) in fs::dirents(&actor.buffer[..len]) {
        actor.saw(Fact::Entry {
            name: Text::new(name.to_bytes()),
            kind,
            identity: Identity::Inode { device, number },
            next,
        });
        held.positions.push(next);
    }
    Ok(len != 0)
}
