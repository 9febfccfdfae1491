// SPDX-License-Identifier: GPL-2.0

//! A loop device that shows an [`Image`].

use crate::{server, Image};
use harness::sys::check;
use std::{
    fs::File,
    os::fd::AsRawFd,
    process::{Command, Output, Stdio},
    sync::{Arc, Mutex, MutexGuard},
};

const LOOP_SET_FD: u64 = 0x4c00;
const LOOP_CLR_FD: u64 = 0x4c01;
const LOOP_CTL_GET_FREE: u64 = 0x4c82;
const BLKFLSBUF: u64 = 0x1261;

pub struct Device {
    pub path: String,
    pub file: File,
    image: Arc<Mutex<Image>>,
}

#[track_caller]
fn control(file: &File, request: u64, argument: i32) -> i64 {
    // SAFETY: None of the requests above takes a pointer.
    check(unsafe { libc::ioctl(file.as_raw_fd(), request, argument) }).expect("a loop ioctl")
}

fn open(path: &str) -> File {
    let file = File::options().read(true).write(true).open(path);
    file.expect(path)
}

impl Device {
    /// A blank device. The file behind it is made at `backing`.
    pub fn new(backing: &str) -> Self {
        let image = Arc::default();
        server::mount(backing, Arc::clone(&image));
        let number = control(&open("/dev/loop-control"), LOOP_CTL_GET_FREE, 0);
        let path = format!("/dev/loop{number}");
        let file = open(&path);
        // The loop device takes the size that the kernel last heard of.
        let backing = open(backing);
        backing.metadata().expect("stat the image");
        control(&file, LOOP_SET_FD, backing.as_raw_fd());
        Self { path, file, image }
    }

    /// What is on the disk. No I/O ends while this is held.
    pub fn image(&self) -> MutexGuard<'_, Image> {
        self.image.lock().unwrap()
    }

    /// Puts `image` in the device, which must not be mounted.
    pub fn load(&self, image: Image) {
        control(&self.file, BLKFLSBUF, 0);
        *self.image() = image;
    }

    /// Runs `COMMAND DEVICE AFTER`, and sees that what it wrote reaches the image.
    pub fn run(&self, command: &str, after: &[&str]) -> Output {
        let mut words = command.split_whitespace();
        let mut program = Command::new(words.next().expect("a program"));
        program.args(words).arg(&self.path).args(after);
        let output = program.stdin(Stdio::null()).output().expect(command);
        control(&self.file, BLKFLSBUF, 0);
        output
    }
}

impl Drop for Device {
    fn drop(&mut self) {
        // A device that is still in use is freed when it is last closed.
        control(&self.file, LOOP_CLR_FD, 0);
    }
}
