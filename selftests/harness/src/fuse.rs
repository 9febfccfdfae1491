// SPDX-License-Identifier: GPL-2.0

//! The part of a FUSE server that talks to the kernel.

use crate::mount;
use std::{
    fs::File,
    io::{IoSlice, Read, Write},
    os::fd::AsRawFd,
};

pub const GETATTR: u32 = 3;
pub const INIT: u32 = 26;
/// The most that a server may let the kernel write at once.
pub const LARGEST_WRITE: usize = 128 << 10;
/// `FORGET`, `INTERRUPT` and `BATCH_FORGET`.
const UNANSWERED: [u32; 3] = [2, 36, 42];
/// The size of a `struct fuse_in_header`.
const HEADER: usize = 40;

/// Mounts a file system of root's at `target`, and returns its connection.
pub fn mount(target: &str, options: &str) -> File {
    let connection = File::options().read(true).write(true).open("/dev/fuse");
    let connection = connection.expect("/dev/fuse");
    let fd = connection.as_raw_fd();
    let options = format!("fd={fd},user_id=0,group_id=0,{options}");
    mount::mount("none", target, "fuse", 0, &options).expect(target);
    connection
}

pub fn words(values: &[u64]) -> Vec<u8> {
    values.iter().flat_map(|word| word.to_ne_bytes()).collect()
}

/// Two 32-bit fields, as a word.
pub fn pair(first: u32, second: u32) -> u64 {
    u64::from(first) | u64::from(second) << 32
}

pub fn word(bytes: &[u8], index: usize) -> u64 {
    u64::from_ne_bytes(bytes[8 * index..][..8].try_into().expect("eight bytes"))
}

/// Has `answer` turn each request's opcode, node and body into a reply or an errno.
pub fn serve(mut connection: File, answer: impl Fn(u32, u64, &[u8]) -> Result<Vec<u8>, i32>) {
    let mut request = vec![0; 2 * LARGEST_WRITE];
    while let Ok(len) = connection.read(&mut request) {
        let (opcode, unique) = ((word(&request, 0) >> 32) as u32, word(&request, 1));
        if UNANSWERED.contains(&opcode) {
            continue;
        }
        let answer = answer(opcode, word(&request, 2), &request[HEADER..len]);
        let (error, body) = answer.map_or_else(|errno| (-errno, Vec::new()), |body| (0, body));
        let header = words(&[pair(16 + body.len() as u32, error as u32), unique]);
        // It is refused if the caller has been killed.
        let _ = connection.write_vectored(&[IoSlice::new(&header), IoSlice::new(&body)]);
    }
}
