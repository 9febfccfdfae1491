// SPDX-License-Identifier: GPL-2.0

//! The calls that a script can make. Each logs what it sees, and returns its error.

mod change;
mod context;
mod list;
mod look;
mod mounts;
mod selinux;

use crate::{
    actor::Actor,
    host::Host,
    word::{Kind, Word},
};
use harness::sys::check;
use std::io;

type ActorCall = fn(&mut Actor<'_>, &[Word]) -> io::Result<()>;

/// Who can make a call, and how.
pub enum Run {
    Host(fn(&mut Host, &[Word]) -> io::Result<()>),
    Actor(ActorCall),
    /// Only for the roles that have an io_uring.
    Ring(ActorCall),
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
    ]
    .into_iter()
    .flatten()
}

pub fn is_lookup(call: &Call) -> bool {
    look::CALLS.iter().any(|lookup| lookup.name == call.name)
}

pub fn needs_selinux(call: &Call) -> bool {
    selinux::CALLS.iter().any(|other| other.name == call.name)
}

fn is_change(call: &Call) -> bool {
    change::CALLS.iter().any(|change| change.name == call.name)
}

/// A uid or gid.
const ID: Kind = Kind::Number(65_535);

fn done(value: impl Into<i64>) -> io::Result<()> {
    check(value).map(drop)
}
