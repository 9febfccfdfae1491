// SPDX-License-Identifier: GPL-2.0

//! A FUSE file system that is one file, with an [`Image`] in it.

use crate::Image;
use harness::{mount, process::unshare};
use std::{
    fs::File,
    io::{IoSlice, Read, Write},
    ops::Range,
    os::fd::AsRawFd,
    sync::{mpsc, Arc, Mutex},
    thread,
};

const GETATTR: u32 = 3;
const OPEN: u32 = 14;
const READ: u32 = 15;
const WRITE: u32 = 16;
const STATFS: u32 = 17;
const INIT: u32 = 26;
const INTERRUPT: u32 = 36;
const FALLOCATE: u32 = 43;

const FOPEN_DIRECT_IO: u64 = 1;
const LARGEST_WRITE: usize = 128 << 10;
/// The size of a `struct fuse_in_header`, and of a `struct fuse_write_in`.
const HEADER: usize = 40;

/// Makes `path` a file that shows `image`, until the process ends.
pub fn mount(path: &str, image: Arc<Mutex<Image>>) {
    File::create(path).expect(path);
    let (path, (mounted, wait)) = (path.to_owned(), mpsc::channel());
    // An unmount writes to the disk, and so waits for this thread or for its end. So that a process
    // can exit with the disk mounted, only this thread holds the connection, and it holds no mount
    // or file that comes later.
    thread::spawn(move || {
        unshare(libc::CLONE_FILES | libc::CLONE_FS).expect("unshare the files");
        let connection = File::options().read(true).write(true).open("/dev/fuse");
        let connection = connection.expect("/dev/fuse");
        let fd = connection.as_raw_fd();
        let options = format!("fd={fd},rootmode=100600,user_id=0,group_id=0,allow_other");
        mount::mount("none", path, "fuse", 0, &options).expect("mount the image");
        mount::new_namespace();
        mounted.send(()).expect("wake the caller");
        serve(connection, &image);
    });
    wait.recv().expect("the image's server did not start");
}

fn words(values: &[u64]) -> Vec<u8> {
    values.iter().flat_map(|word| word.to_ne_bytes()).collect()
}

/// Two 32-bit fields, as a word.
fn pair(first: u32, second: u32) -> u64 {
    u64::from(first) | u64::from(second) << 32
}

fn word(bytes: &[u8], index: usize) -> u64 {
    u64::from_ne_bytes(bytes[8 * index..][..8].try_into().expect("eight bytes"))
}

fn serve(mut connection: File, image: &Mutex<Image>) {
    let mut request = vec![0; 2 * LARGEST_WRITE];
    while let Ok(len) = connection.read(&mut request) {
        let (opcode, unique) = ((word(&request, 0) >> 32) as u32, word(&request, 1));
        if opcode == INTERRUPT {
            continue;
        }
        let answer = answer(&mut image.lock().unwrap(), opcode, &request[HEADER..len]);
        let (error, body) = answer.map_or_else(|errno| (-errno, Vec::new()), |body| (0, body));
        let header = words(&[pair(16 + body.len() as u32, error as u32), unique]);
        let reply = [IoSlice::new(&header), IoSlice::new(&body)];
        // It is refused if the caller has been killed.
        let _ = connection.write_vectored(&reply);
    }
}

fn answer(image: &mut Image, opcode: u32, body: &[u8]) -> Result<Vec<u8>, i32> {
    // Each request for a range has a handle, an offset and a length.
    let range = |bad: &[Range<usize>]| {
        let start = word(body, 1) as usize;
        let end = start + word(body, 2) as u32 as usize;
        match bad.iter().any(|bad| bad.start < end && start < bad.end) {
            true => Err(libc::EIO),
            false => Ok(start..end),
        }
    };
    Ok(match opcode {
        INIT => words(&[pair(7, 31), 0, pair(0, LARGEST_WRITE as u32), 0, 0, 0, 0, 0]),
        GETATTR => {
            let (valid_seconds, size) = (u32::MAX.into(), Image::SIZE as u64);
            let (mode, links) = (pair(0, libc::S_IFREG | 0o600), pair(1, 0));
            words(&[valid_seconds, 0, 1, size, 0, 0, 0, 0, 0, mode, links, 0, 0])
        }
        // The loop device asks for the block size, before it will pass on a request for zeros.
        STATFS => words(&[0, 0, 0, 0, 0, pair(4096, 255), 0, 0, 0, 0]),
        OPEN => words(&[0, FOPEN_DIRECT_IO]),
        READ => {
            let range = range(&image.unreadable)?;
            image.read(range.start, range.len())
        }
        WRITE => {
            let range = range(&image.unwritable)?;
            image.write(range.start, &body[HEADER..]);
            words(&[range.len() as u64])
        }
        FALLOCATE => {
            image.zero(range(&image.unwritable)?);
            Vec::new()
        }
        _ => return Err(libc::ENOSYS),
    })
}
