// SPDX-License-Identifier: GPL-2.0

//! What one role keeps between its calls.

use crate::{
    cast::Role,
    facts::{Fact, Identity},
    ring::Ring,
    word::{Word, SLOTS},
    World,
};
use harness::{
    process::{enter, unshare},
    sys::{check, errno},
};
use std::{
    ffi::CStr,
    fs::File,
    io,
    os::fd::{AsRawFd, RawFd},
};

/// Unlike the short mount id, the unique one is never reused.
pub const STATX_MASK: u32 = libc::STATX_BASIC_STATS | 0x4000;

/// An open file, and the positions that listing it has given.
pub struct Held {
    pub file: File,
    pub positions: Vec<i64>,
    pub device: u64,
}

pub struct Actor<'a> {
    pub world: &'a World,
    /// The index of the step being taken.
    pub step: usize,
    pub slots: [Option<Held>; SLOTS],
    /// The mount namespace that the role started in.
    pub home: File,
    pub ring: Option<Ring>,
    pub buffer: Vec<u8>,
}

impl<'a> Actor<'a> {
    /// Turns this thread, which is root's, into `role`.
    pub fn new(world: &'a World, role: Role) -> Self {
        unshare(libc::CLONE_FS).expect("unshare the root and the working directory");
        if role == Role::Tenant {
            enter(&world.tenant_users).expect("enter the user namespace");
            unshare(libc::CLONE_NEWNS).expect("unshare the mount namespace");
        }
        let mut actor = Self::unchanged(world);
        actor.ring = role.ring_personality().map(|other| {
            let mut ring = Ring::new();
            other.persona().assume().expect("take on the personality");
            ring.register_personality();
            ring
        });
        role.persona().assume().expect("take on the role");
        actor
    }

    /// This thread, as it is.
    pub fn unchanged(world: &'a World) -> Self {
        Self {
            world,
            step: 0,
            slots: Default::default(),
            home: File::open("/proc/thread-self/ns/mnt").expect("open the mount namespace"),
            ring: None,
            buffer: vec![0; 1 << 16],
        }
    }

    pub fn saw(&self, fact: Fact) {
        self.world.log.push((self.step, fact));
    }

    /// The descriptor that `path` starts at. An empty slot gives `EBADF`.
    pub fn at(&self, path: &Word) -> RawFd {
        let held = |slot: usize| {
            self.slots[slot]
                .as_ref()
                .map_or(-1, |held| held.file.as_raw_fd())
        };
        path.slot.map_or(libc::AT_FDCWD, held)
    }

    pub fn saw_status(&self, status: &libc::statx) {
        let is_directory = u32::from(status.stx_mode) & libc::S_IFMT == libc::S_IFDIR;
        self.saw(Fact::File {
            identity: inode(status),
            mount: status.stx_mnt_id,
            mode: status.stx_mode,
            owner: (status.stx_uid, status.stx_gid),
            links: status.stx_nlink,
            // An xfs directory's size depends on the inode numbers in it.
            size: if is_directory { 0 } else { status.stx_size },
        });
    }

    /// Notes an open file, and returns its device. A file system that has stopped can let a file be
    /// opened and then tell nothing of it, which must not look like a failure to open it.
    pub fn saw_file(&self, file: &File) -> u64 {
        let status = status_of(file).inspect(|status| self.saw_status(status));
        let device = status.as_ref().map_or(0, device);
        if status.is_err() {
            self.saw(Fact::Unknown(errno(status)));
        }
        device
    }

    /// Notes the file that was just made at `path`.
    pub fn made(&self, path: &Word) -> io::Result<()> {
        let status = statx(self.at(path), &path.text, libc::AT_SYMLINK_NOFOLLOW)?;
        self.saw(Fact::Made(inode(&status)));
        self.saw_status(&status);
        Ok(())
    }
}

pub fn blank_status() -> libc::statx {
    // SAFETY: The structure holds only integers.
    unsafe { std::mem::zeroed() }
}

pub fn statx(at: RawFd, path: &CStr, flags: i32) -> io::Result<libc::statx> {
    let mut status = blank_status();
    // SAFETY: `path` is a C string, and `status` is writable.
    check(unsafe { libc::statx(at, path.as_ptr(), flags, STATX_MASK, &mut status) })?;
    Ok(status)
}

pub fn status_of(file: &File) -> io::Result<libc::statx> {
    statx(file.as_raw_fd(), c"", libc::AT_EMPTY_PATH)
}

pub fn device(status: &libc::statx) -> u64 {
    libc::makedev(status.stx_dev_major, status.stx_dev_minor)
}

pub fn inode(status: &libc::statx) -> Identity {
    Identity::Inode {
        device: device(status),
        number: status.stx_ino,
    }
}
