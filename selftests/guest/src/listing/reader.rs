// SPDX-License-Identifier: GPL-2.0

//! `getdents64`, with nothing between the test and the kernel.

use harness::fs::{dirents, getdents};
use std::{
    fs::File,
    io::{self, Seek, SeekFrom},
};

/// The buffer that glibc reads with.
pub const LARGE: usize = 32768;
/// Room for one entry whose name has 5 to 12 bytes, and never for two.
pub const ONE_ENTRY: usize = 40;

/// A `struct linux_dirent64`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Dirent {
    pub name: String,
    pub ino: u64,
    pub kind: u8,
    /// The position after this entry.
    pub next: u64,
}

impl Dirent {
    pub fn is_dot(&self) -> bool {
        matches!(self.name.as_str(), "." | "..")
    }
}

/// An open directory.
pub struct Reader(pub File);

impl Reader {
    #[track_caller]
    pub fn open(path: &str) -> Self {
        Self(File::open(path).expect(path))
    }

    /// One call, with a buffer of `size` bytes.
    pub fn try_read(&self, size: usize) -> io::Result<Vec<Dirent>> {
        let mut buffer = vec![0u8; size];
        let length = getdents(&self.0, &mut buffer)?;
        let entries = dirents(&buffer[..length]).map(|(name, ino, kind, next)| Dirent {
            name: name.to_string_lossy().into_owned(),
            ino,
            kind,
            next,
        });
        Ok(entries.collect())
    }

    /// One call, which must succeed.
    #[track_caller]
    pub fn read(&self, size: usize) -> Vec<Dirent> {
        self.try_read(size).expect("getdents64")
    }

    /// Reads to the end.
    pub fn rest(&self, size: usize) -> Vec<Dirent> {
        let batch = || Some(self.read(size)).filter(|batch| !batch.is_empty());
        std::iter::from_fn(batch).flatten().collect()
    }

    /// Reads to the end from `position`.
    pub fn from(&self, position: u64) -> Vec<Dirent> {
        self.seek(position);
        self.rest(LARGE)
    }

    pub fn seek(&self, position: u64) {
        (&self.0).seek(SeekFrom::Start(position)).expect("lseek");
    }

    pub fn tell(&self) -> u64 {
        (&self.0).stream_position().expect("lseek")
    }
}

/// The whole of a directory.
#[track_caller]
pub fn list(path: &str) -> Vec<Dirent> {
    Reader::open(path).rest(LARGE)
}

/// The names among `entries`, sorted, without the dots.
pub fn names(entries: &[Dirent]) -> Vec<&str> {
    let others = entries.iter().filter(|entry| !entry.is_dot());
    let mut names: Vec<_> = others.map(|entry| entry.name.as_str()).collect();
    names.sort_unstable();
    names
}
