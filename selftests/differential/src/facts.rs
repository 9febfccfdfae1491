// SPDX-License-Identifier: GPL-2.0

//! What the calls saw, in a form that two runs can be compared in.

use crate::fixture;
use harness::{sys::Shared, Counters};
use std::{
    collections::HashMap,
    fmt, fs,
    hash::{DefaultHasher, Hasher},
    io,
    os::unix::fs::MetadataExt,
    sync::atomic::{AtomicUsize, Ordering},
};

/// Which file something is.
///
/// Inode numbers differ between runs and are reused within one, so [`label`] replaces each by
/// where its file came from.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Identity {
    Inode {
        device: u64,
        number: u64,
    },
    /// This node of the fixture.
    Fixture(usize),
    /// The inode of this number in an image, as it was made.
    Original(u64),
    /// The file that this step made.
    MadeBy(usize),
    /// A whiteout, a new tmpfs's root, or something in procfs or in an overlay's upper layer.
    Other,
}

/// A string of any length.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Text {
    head: [u8; 12],
    len: u32,
    digest: u64,
}

impl Text {
    pub fn new(bytes: &[u8]) -> Self {
        let (mut head, mut hasher) = ([0; 12], DefaultHasher::new());
        let kept = bytes.len().min(head.len());
        head[..kept].copy_from_slice(&bytes[..kept]);
        hasher.write(&bytes[kept..]);
        Self {
            head,
            len: bytes.len() as u32,
            digest: hasher.finish(),
        }
    }
}

/// One thing that a call saw.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Fact {
    File {
        identity: Identity,
        mount: u64,
        mode: u16,
        owner: (u32, u32),
        links: u32,
        size: u64,
    },
    /// The call made this file.
    Made(Identity),
    Entry {
        name: Text,
        kind: u8,
        identity: Identity,
        next: u64,
    },
    /// A file was opened, and `fstat` failed with this errno.
    Unknown(i32),
    Text(Text),
    Number(i64),
    /// The last fact of each operation: its errno, or 0.
    Ended(i32),
}

/// A fact, and the index of the step that saw it.
pub type Record = (usize, Fact);

/// What one run of a script saw.
pub struct Outcome {
    pub(crate) records: Vec<Record>,
    /// How far the module's counters moved during the steps.
    pub counters: Counters,
    /// What fsck found in an image afterwards.
    pub(crate) fsck: Vec<String>,
}

/// Which node of the fixture each inode is, of the tree in the working directory.
pub fn survey() -> HashMap<Identity, Identity> {
    let identify = |(index, node): (usize, &fixture::Node)| {
        let status = fs::symlink_metadata(node.relative()).expect("stat the fixture");
        let (device, number) = (status.dev(), status.ino());
        (Identity::Inode { device, number }, Identity::Fixture(index))
    };
    fixture::nodes().iter().enumerate().map(identify).collect()
}

/// Replaces inode numbers and mount ids by what is the same in every run. `known` is the fixture.
pub fn label(records: &mut [Record], mut known: HashMap<Identity, Identity>) {
    let mut mounts = HashMap::new();
    for (step, fact) in records {
        let find = |inode: &Identity| known.get(inode).copied().unwrap_or(Identity::Other);
        match fact {
            Fact::Made(identity) => {
                known.insert(*identity, Identity::MadeBy(*step));
                *identity = Identity::MadeBy(*step);
            }
            // A whiteout can have the number of a file that is gone.
            Fact::Entry {
                identity,
                kind: libc::DT_CHR,
                ..
            } => *identity = Identity::Other,
            Fact::Entry { identity, .. } => *identity = find(identity),
            Fact::File {
                identity,
                mount,
                mode,
                links,
                size,
                ..
            } => {
                let format = u32::from(*mode) & libc::S_IFMT;
                *identity = if format == libc::S_IFCHR {
                    Identity::Other
                } else {
                    find(identity)
                };
                if *identity == Identity::Other {
                    (*links, *size) = (0, 0);
                }
                let next = mounts.len() as u64;
                *mount = *mounts.entry(*mount).or_insert(next);
            }
            Fact::Unknown(_) | Fact::Text(_) | Fact::Number(_) | Fact::Ended(_) => (),
        }
    }
}

/// Puts every inode on device 0. btrfs may have another number at each mount.
pub fn forget_devices(records: &mut [Record]) {
    for (_, fact) in records {
        if let Fact::Made(identity) | Fact::Entry { identity, .. } | Fact::File { identity, .. } =
            fact
        {
            if let Identity::Inode { device, .. } = identity {
                *device = 0;
            }
        }
    }
}

/// Records in memory that forked processes share.
pub struct Log(Shared<Records>);

// SAFETY: Threads take turns at the log, and the batons that they pass order their accesses.
unsafe impl Sync for Log {}

#[repr(C)]
struct Records {
    len: AtomicUsize,
    /// Address space only, until it is written.
    records: [Record; 1 << 22],
}

impl Log {
    pub fn new() -> Self {
        Self(Shared::map())
    }

    fn len(&self) -> &AtomicUsize {
        // SAFETY: The mapping lives as long as `self`, and began as zeros.
        unsafe { &(*self.0.as_ptr()).len }
    }

    /// Only the role whose turn it is may use the log.
    pub fn push(&self, record: Record) {
        let index = self.len().load(Ordering::Acquire);
        // SAFETY: The mapping is alive, the index is checked, and it is this role's turn.
        unsafe { (*self.0.as_ptr()).records[index] = record };
        self.len().store(index + 1, Ordering::Release);
    }

    /// Empties the log.
    pub fn take(&self) -> Vec<Record> {
        let len = self.len().swap(0, Ordering::AcqRel);
        // SAFETY: As for `push`, which has initialised this many.
        let record = |index| unsafe { (*self.0.as_ptr()).records[index] };
        (0..len).map(record).collect()
    }
}

impl fmt::Display for Identity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Inode { device, number } => write!(f, "inode {number} of device {device:#x}"),
            Self::Fixture(node) => write!(f, "the original {:.60}", fixture::nodes()[node].path),
            Self::Original(number) => write!(f, "the original inode {number}"),
            Self::MadeBy(step) => write!(f, "the file of step {}", step + 1),
            Self::Other => write!(f, "an unlabelled file"),
        }
    }
}

impl fmt::Display for Text {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.head.get(..self.len as usize) {
            Some(all) => write!(f, "\"{}\"", all.escape_ascii()),
            None => write!(
                f,
                "\"{}\"... ({} bytes, {:x})",
                self.head.escape_ascii(),
                self.len,
                self.digest
            ),
        }
    }
}

impl fmt::Display for Fact {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::File { identity, mount, mode, owner: (uid, gid), links, size } => write!(
                f,
                "{identity} on mount {mount}, mode {mode:o}, owner {uid}:{gid}, {links} links, size {size}"
            ),
            Self::Made(_) => write!(f, "a new file"),
            Self::Entry { name, kind, identity, next } => {
                write!(f, "entry {name} of type {kind} for {identity}, next offset {next:#x}")
            }
            Self::Unknown(errno) => write!(f, "an open file, for which fstat gives errno {errno}"),
            Self::Text(text) => write!(f, "{text}"),
            Self::Number(number) => write!(f, "{number}"),
            Self::Ended(0) => write!(f, "success"),
            Self::Ended(errno) => write!(f, "{}", io::Error::from_raw_os_error(errno)),
        }
    }
}
