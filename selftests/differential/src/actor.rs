// SPDX-License-Identifier: GPL-2.0

//! What one role keeps between its calls.

use crate::{
    cast::{Role, SWAP_MAP, TENANT_MAP},
    facts::{Fact, Identity, Log},
    word::{Word, SLOTS},
};
use harness::{
    fs::statx,
    process::{enter, unshare, user_namespace},
    sys::errno,
};
use io_uring::IoUring;
use rustix::fs::{ABS, CWD};
use std::{
    fs::File,
    io,
    os::fd::{AsFd, BorrowedFd},
};

/// What all the roles share.
pub struct Props {
    pub log: Log,
    tenant_users: File,
    pub swapped_users: File,
}

impl Props {
    pub fn new() -> Self {
        Self {
            log: Log::new(),
            tenant_users: user_namespace(TENANT_MAP),
            swapped_users: user_namespace(SWAP_MAP),
        }
    }
}

/// An open file, and the positions that listing it has given.
pub struct Held {
    pub file: File,
    pub positions: Vec<u64>,
    pub device: u64,
}

pub struct Actor<'a> {
    pub props: &'a Props,
    /// The index of the step being taken.
    pub step: usize,
    pub slots: [Option<Held>; SLOTS],
    /// The mount namespace that the role started in.
    pub home: File,
    /// An io_uring for one request at a time, and its personality.
    pub ring: Option<(IoUring, u16)>,
    pub buffer: Vec<u8>,
}

impl<'a> Actor<'a> {
    /// Turns this thread, which is root's, into `role`.
    pub fn new(props: &'a Props, role: Role) -> Self {
        unshare(libc::CLONE_FS).expect("unshare the root and the working directory");
        if role == Role::Tenant {
            enter(&props.tenant_users).expect("enter the user namespace");
            unshare(libc::CLONE_NEWNS).expect("unshare the mount namespace");
        }
        let mut actor = Self::unchanged(props);
        actor.ring = role.ring_personality().map(|other| {
            // Otherwise a worker that ends a request late leaves a signal pending, which cuts short
            // whatever getdents(2) is running then.
            let mut builder = IoUring::builder();
            builder.setup_single_issuer().setup_defer_taskrun();
            let ring: IoUring = builder.build(1).expect("io_uring_setup");
            other.persona().assume().expect("take on the personality");
            let personality = ring.submitter().register_personality();
            (ring, personality.expect("register the personality"))
        });
        role.persona().assume().expect("take on the role");
        actor
    }

    /// This thread, as it is.
    pub fn unchanged(props: &'a Props) -> Self {
        Self {
            props,
            step: 0,
            slots: Default::default(),
            home: File::open("/proc/thread-self/ns/mnt").expect("open the mount namespace"),
            ring: None,
            buffer: vec![0; 1 << 16],
        }
    }

    pub fn saw(&self, fact: Fact) {
        self.props.log.push((self.step, fact));
    }

    /// The descriptor that `path` starts at. An empty slot gives `EBADF`.
    pub fn at(&self, path: &Word) -> BorrowedFd<'_> {
        let held = path.slot.map(|slot| self.slots[slot].as_ref());
        held.map_or(CWD, |held| held.map_or(ABS, |held| held.file.as_fd()))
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
        let status = statx(&self.at(path), path.path(), libc::AT_SYMLINK_NOFOLLOW)?;
        self.saw(Fact::Made(inode(&status)));
        self.saw_status(&status);
        Ok(())
    }
}

pub fn status_of(file: &File) -> io::Result<libc::statx> {
    statx(file, "", libc::AT_EMPTY_PATH)
}

pub fn device(status: &libc::statx) -> u64 {
    rustix::fs::makedev(status.stx_dev_major, status.stx_dev_minor)
}

pub fn inode(status: &libc::statx) -> Identity {
    Identity::Inode {
        device: device(status),
        number: status.stx_ino,
    }
}
