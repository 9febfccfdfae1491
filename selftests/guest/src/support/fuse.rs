// SPDX-License-Identifier: GPL-2.0

//! A FUSE server in which every name is a directory, until it is told to deny them all.

use harness::mount;
use std::{
    fs::File,
    io::{Read, Write},
    os::fd::AsRawFd,
    sync::{
        atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst},
        Arc,
    },
    thread,
};

const LOOKUP: u32 = 1;
const FORGET: u32 = 2;
const GETATTR: u32 = 3;
const INIT: u32 = 26;
const BATCH_FORGET: u32 = 42;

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

fn words(values: &[u64]) -> Vec<u8> {
    values.iter().flat_map(|word| word.to_ne_bytes()).collect()
}

/// A `struct fuse_attr` for a directory of root's.
fn attributes(node: u64) -> Vec<u8> {
    let mut bytes = words(&[node, 0, 0, 0, 0, 0]);
    let rest = [0, 0, 0, libc::S_IFDIR | 0o755, 2, 0, 0, 0, 0, 0];
    bytes.extend(rest.iter().flat_map(|field| field.to_ne_bytes()));
    bytes
}

impl Server {
    /// Mounts a new server at `target`. It runs until the process ends.
    pub fn mount(target: &str, validity: u64) -> Arc<Self> {
        let device = File::options().read(true).write(true).open("/dev/fuse");
        let device = device.expect("/dev/fuse");
        let fd = device.as_raw_fd();
        let options = format!("fd={fd},rootmode=40755,user_id=0,group_id=0");
        mount::new("test", target, "fuse", &options);
        let server = Arc::new(Self {
            validity,
            ..Self::default()
        });
        let shared = server.clone();
        thread::spawn(move || shared.serve(device));
        server
    }

    fn serve(&self, mut device: File) {
        let mut request = vec![0; 1 << 16];
        while device.read(&mut request).is_ok() {
            let word = |index: usize| {
                u64::from_ne_bytes(request[8 * index..][..8].try_into().expect("eight bytes"))
            };
            let (opcode, unique, node) = ((word(0) >> 32) as u32, word(1), word(2));
            if matches!(opcode, FORGET | BATCH_FORGET) {
                continue;
            }
            let (error, body) = match self.answer(opcode, node) {
                Ok(body) => (0, body),
                Err(errno) => (-errno, Vec::new()),
            };
            let length = 16 + body.len() as u64;
            let header = words(&[length | (error as u64) << 32, unique]);
            device.write_all(&[header, body].concat()).expect("reply");
        }
    }

    fn answer(&self, opcode: u32, node: u64) -> Result<Vec<u8>, i32> {
        match opcode {
            // Version 7.31, with no options.
            INIT => Ok(words(&[7 | 31 << 32, 0, 0, 0, 0, 0, 0, 0])),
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
