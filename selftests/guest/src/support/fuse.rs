// SPDX-License-Identifier: GPL-2.0

//! A FUSE server in which every name is a directory, until it is told to deny them all.

use harness::{
    fs::make_dirs,
    fuse::{self, pair, words, GETATTR, INIT},
};
use std::{
    sync::{
        atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst},
        Arc,
    },
    thread,
};

const LOOKUP: u32 = 1;

/// What the test shares with the server's thread.
#[derive(Default)]
pub struct Server {
    /// How many names have been asked for.
    pub lookups: AtomicUsize,
    /// Answer `ENOENT` to every name.
    pub empty: AtomicBool,
    /// For how many seconds the kernel may keep a name.
    validity: u64,
}

/// A `struct fuse_attr` for a directory of root's.
fn attributes(node: u64) -> Vec<u8> {
    let (mode, links) = (pair(0, libc::S_IFDIR | 0o755), pair(2, 0));
    words(&[node, 0, 0, 0, 0, 0, 0, mode, links, 0, 0])
}

impl Server {
    /// Mounts a new server at `target`. It runs until the process ends.
    pub fn mount(target: &str, validity: u64) -> Arc<Self> {
        make_dirs(target);
        let connection = fuse::mount(target, "rootmode=40755");
        let server = Arc::new(Self {
            validity,
            ..Self::default()
        });
        let shared = server.clone();
        thread::spawn(move || {
            fuse::serve(connection, |opcode, node, _| shared.answer(opcode, node))
        });
        server
    }

    fn answer(&self, opcode: u32, node: u64) -> Result<Vec<u8>, i32> {
        match opcode {
            // Version 7.31, with no options.
            INIT => Ok(words(&[pair(7, 31), 0, 0, 0, 0, 0, 0, 0])),
            GETATTR => Ok([words(&[self.validity, 0]), attributes(node)].concat()),
            LOOKUP if self.empty.load(SeqCst) => Err(libc::ENOENT),
            LOOKUP => {
                self.lookups.fetch_add(1, SeqCst);
                let entry = words(&[node + 1, 0, self.validity, self.validity, 0]);
                Ok([entry, attributes(node + 1)].concat())
            }
            _ => Err(libc::ENOSYS),
        }
    }
}
