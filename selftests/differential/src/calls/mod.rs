// SPDX-License-Identifier: GPL-2.0

//! The calls that a script can make. Each logs what it sees, and returns its error.

mod change;
mod context;
mod disk;
mod list;
mod look;
mod mounts;
mod selinux;

use crate::{
    actor::Actor,
    host::Host,
    word::{Kind, Word},
};
pub use disk::damage;
use disks::Drive;
use std::io;

type ActorCall = fn(&mut Actor<'_>, &[Word]) -> io::Result<()>;
type DiskCall = fn(&mut Actor<'_>, &mut Drive, &[Word]) -> io::Result<()>;

/// Who can make a call, and how.
pub enum Run {
    Host(fn(&mut Host, &[Word]) -> io::Result<()>),
    Actor(ActorCall),
    /// Only for the roles that have an io_uring.
    Ring(ActorCall),
    /// The host's, on an image.
    Disk(DiskCall),
    /// The same, before the image is first mounted.
    Damage,
}

pub struct Call {
    pub name: &'static str,
    /// What the words that `run` is given are.
    pub kinds: &'static [Kind],
    pub run: Run,
}

const fn call(name: &'static str, kinds: &'static [Kind], run: ActorCall) -> Call {
    Call {
        name,
        kinds,
        run: Run::Actor(run),
    }
}

const fn host(
    name: &'static str,
    kinds: &'static [Kind],
    run: fn(&mut Host, &[Word]) -> io::Result<()>,
) -> Call {
    Call {
        name,
        kinds,
        run: Run::Host(run),
    }
}

pub fn all() -> impl Iterator<Item = &'static Call> + Clone {
    [
        look::CALLS,
        list::CALLS,
        change::CALLS,
        mounts::CALLS,
        context::CALLS,
        selinux::CALLS,
        disk::CALLS,
    ]
    .into_iter()
    .flatten()
}

fn is_among(call: &Call, calls: &[Call]) -> bool {
    calls.iter().any(|other| other.name == call.name)
}

pub fn is_lookup(call: &Call) -> bool {
    is_among(call, look::CALLS)
}

pub fn needs_selinux(call: &Call) -> bool {
    is_among(call, selinux::CALLS)
}

pub fn needs_image(call: &Call) -> bool {
    matches!(call.run, Run::Disk(_) | Run::Damage)
}

/// Whether a script on an image, which has one thread and no namespace of its own, can make the call.
pub fn suits_image(call: &Call) -> bool {
    let groups = [look::CALLS, list::CALLS, change::CALLS, disk::CALLS];
    matches!(call.name, "enable" | "reload") || groups.iter().any(|calls| is_among(call, calls))
}

/// A uid or gid.
const ID: Kind = Kind::Number(65_535);
