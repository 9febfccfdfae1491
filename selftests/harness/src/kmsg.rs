// SPDX-License-Identifier: GPL-2.0

//! Reading the kernel log.

use crate::fs::{openat, CWD};
use std::{
    fs::File,
    io::{ErrorKind, Read, Seek, SeekFrom},
};

/// A position in the kernel log.
pub struct KernelLog(File);

impl KernelLog {
    /// Starts at the present end of the log.
    #[track_caller]
    pub fn from_now() -> Self {
        let mut file = openat(CWD, "/dev/kmsg", libc::O_NONBLOCK).expect("/dev/kmsg");
        file.seek(SeekFrom::End(0)).expect("seek in /dev/kmsg");
        Self(file)
    }

    /// The messages logged since the last call, one a line.
    #[track_caller]
    pub fn take(&mut self) -> String {
        let (mut text, mut record) = (String::new(), [0; 8192]);
        loop {
            match self.0.read(&mut record) {
                Ok(length) => {
                    let record = String::from_utf8_lossy(&record[..length]);
                    text += record.split_once(';').map_or("", |(_, message)| message);
                }
                Err(error) if error.kind() == ErrorKind::WouldBlock => return text,
                Err(error) => panic!("cannot read the kernel log: {error}"),
            }
        }
    }
}
