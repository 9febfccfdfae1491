// SPDX-License-Identifier: GPL-2.0

//! An io_uring that has one request in flight at most.

use harness::sys::{check, new_file};
use std::{
    fs::File,
    io,
    os::fd::AsRawFd,
    ptr,
    sync::atomic::{AtomicU32, Ordering::SeqCst},
};

pub const OPENAT: u8 = 18;
pub const STATX: u8 = 21;
/// Has a worker thread make the call.
pub const ASYNC: u8 = 1 << 4;

const REGISTER_PERSONALITY: u32 = 9;
const SETUP_SINGLE_ISSUER: u32 = 1 << 12;
const SETUP_DEFER_TASKRUN: u32 = 1 << 13;
const ENTER_GETEVENTS: u32 = 1;
const OFFSET_OF_REQUESTS: i64 = 0x1000_0000;
const PAGE: usize = 4096;

// Indices into `struct io_uring_params`, as an array of `u32`.
const FLAGS: usize = 2;
const SQ_TAIL: usize = 11;
const CQ_HEAD: usize = 20;
const CQ_TAIL: usize = 21;
const CQ_ENTRIES: usize = 1;
const CQES: usize = 25;

/// `struct io_uring_sqe`.
#[derive(Default)]
#[repr(C)]
pub struct Request {
    pub opcode: u8,
    pub flags: u8,
    pub priority: u16,
    pub fd: i32,
    pub buffer: u64,
    pub path: u64,
    pub len: u32,
    pub call_flags: u32,
    pub user_data: u64,
    pub buffer_index: u16,
    pub personality: u16,
    pub rest: [u32; 5],
}

/// Its mappings last until the process ends.
pub struct Ring {
    file: File,
    params: [u32; 30],
    rings: &'static [AtomicU32; PAGE / 4],
    request: *mut Request,
    pub personality: u16,
}

impl Ring {
    pub fn new() -> Self {
        let mut params = [0; 30];
        // Otherwise a worker that ends a request late leaves a signal pending, which cuts short
        // whatever getdents(2) is running then.
        params[FLAGS] = SETUP_SINGLE_ISSUER | SETUP_DEFER_TASKRUN;
        // SAFETY: `params` is as large as `struct io_uring_params`, and the descriptor is new.
        let file = unsafe { new_file(libc::syscall(libc::SYS_io_uring_setup, 1, &mut params)) };
        let file = file.expect("io_uring_setup");
        let map = |offset| {
            let (access, fd) = (libc::PROT_READ | libc::PROT_WRITE, file.as_raw_fd());
            // SAFETY: Asks for a new mapping, at an address of the kernel's choice.
            let page =
                unsafe { libc::mmap(ptr::null_mut(), PAGE, access, libc::MAP_SHARED, fd, offset) };
            assert_ne!(page, libc::MAP_FAILED, "cannot map the ring");
            page
        };
        // SAFETY: The page is never unmapped, and is used only through these atomics.
        let rings = unsafe { &*map(0).cast() };
        let request = map(OFFSET_OF_REQUESTS).cast();
        Self {
            file,
            params,
            rings,
            request,
            personality: 0,
        }
    }

    /// Lets later requests use the caller's present credentials.
    pub fn register_personality(&mut self) {
        let (call, fd) = (libc::SYS_io_uring_register, self.file.as_raw_fd());
        // SAFETY: This request takes no pointer.
        let id = check(unsafe { libc::syscall(call, fd, REGISTER_PERSONALITY, 0usize, 0) });
        self.personality = id.expect("register a personality") as u16;
    }

    /// Submits `request`, and waits for its result.
    ///
    /// # Safety
    ///
    /// Its addresses are valid for what its opcode does with them.
    pub unsafe fn run(&self, request: Request) -> io::Result<i32> {
        let field = |index: usize| &self.rings[self.params[index] as usize / 4];
        // SAFETY: The mapping is alive, and the kernel reads it only in `io_uring_enter`.
        unsafe { self.request.write_volatile(request) };
        field(SQ_TAIL).fetch_add(1, SeqCst);

        let (call, fd, mut unsent) = (libc::SYS_io_uring_enter, self.file.as_raw_fd(), 1);
        while field(CQ_HEAD).load(SeqCst) == field(CQ_TAIL).load(SeqCst) {
            // SAFETY: The caller vouches for the request, which ends before this function does.
            match check(unsafe {
                libc::syscall(call, fd, unsent, 1, ENTER_GETEVENTS, 0usize, 0usize)
            }) {
                Ok(sent) => unsent -= sent,
                Err(error) => assert_eq!(error.kind(), io::ErrorKind::Interrupted),
            }
        }
        // A completion is four words, and the third is the result.
        let head = field(CQ_HEAD).fetch_add(1, SeqCst) % self.params[CQ_ENTRIES];
        match self.rings[(self.params[CQES] / 4 + head * 4 + 2) as usize].load(SeqCst) as i32 {
            error @ ..0 => Err(io::Error::from_raw_os_error(-error)),
            result => Ok(result),
        }
    }
}
