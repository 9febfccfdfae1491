// SPDX-License-Identifier: GPL-2.0

//! A process that keeps one user's creds, and does lookups when it is told to.

use crate::{meter::elapsed, parts::calls::Call};
use harness::{
    process::{spawn, unshare, Child},
    User,
};
use rustix::mm::{mlockall, MlockAllFlags};
use std::{
    ffi::CString,
    io::{Read, Write},
    ops::Range,
    os::unix::net::UnixStream,
};

pub struct Worker {
    socket: UnixStream,
    /// Ends when it is dropped.
    _process: Child,
}

fn send(mut socket: &UnixStream, number: usize) {
    socket.write_all(&number.to_ne_bytes()).expect("send");
}

fn receive(mut socket: &UnixStream) -> usize {
    let mut bytes = [0; size_of::<usize>()];
    socket.read_exact(&mut bytes).expect("receive");
    usize::from_ne_bytes(bytes)
}

impl Worker {
    /// `order` holds indices in `paths`.
    pub fn new(user: User, new_namespace: bool, paths: &[CString], order: &[usize]) -> Self {
        let (socket, theirs) = UnixStream::pair().expect("socketpair");
        let process = spawn(move || {
            if new_namespace {
                unshare(libc::CLONE_NEWNS).expect("unshare the mount namespace");
            }
            // Page faults, the clock's too, are taken before the timing starts.
            mlockall(MlockAllFlags::CURRENT).expect("mlockall");
            elapsed(|| ());
            if user.uid != 0 {
                user.assume();
            }
            send(&theirs, 0);
            loop {
                let turn = &order[receive(&theirs)..receive(&theirs)];
                let time = elapsed(|| turn.iter().for_each(|&path| Call::Stat.find(&paths[path])));
                send(&theirs, time as usize);
            }
        });
        receive(&socket);
        Self {
            socket,
            _process: process,
        }
    }

    /// The nanoseconds that a part of the order takes.
    pub fn time(&self, turn: Range<usize>) -> f64 {
        // One write, so that this process has nothing left to do while the worker is timed.
        let request = [turn.start, turn.end].map(usize::to_ne_bytes).concat();
        (&self.socket).write_all(&request).expect("send");
        receive(&self.socket) as f64
    }
}
