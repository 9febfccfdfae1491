// SPDX-License-Identifier: GPL-2.0

//! A FUSE file system that is one file, with an [`Image`] in it.

use crate::Image;
use harness::{
    fuse::{self, pair, word, words, GETATTR, INIT, LARGEST_WRITE},
    mount,
    process::unshare,
};
use std::{
    fs::File,
    ops::Range,
    sync::{mpsc, Arc, Mutex},
    thread,
};

const OPEN: u32 = 14;
const READ: u32 = 15;
const WRITE: u32 = 16;
const STATFS: u32 = 17;
const FALLOCATE: u32 = 43;

const FOPEN_DIRECT_IO: u64 = 1;
/// The size of a `struct fuse_write_in`.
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
        let connection = fuse::mount(&path, "rootmode=100600,allow_other");
        mount::new_namespace();
        mounted.send(()).expect("wake the caller");
        fuse::serve(connection, |opcode, _, body| {
            answer(&mut image.lock().unwrap(), opcode, body)
        });
    });
    wait.recv().expect("the image's server did not start");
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
