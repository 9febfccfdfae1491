// SPDX-License-Identifier: GPL-2.0

//! Why the program stops early.

use std::{
    fmt::Display,
    io::{self, Write},
};
use trace::text::printable;

/// A message for standard error, which may be empty, and an exit status.
#[derive(Debug)]
pub struct Error {
    pub message: String,
    pub status: u8,
}

pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    /// A failure of this program, not of the command that it runs.
    pub fn new(message: impl Display) -> Self {
        let message = message.to_string();
        Self { message, status: 1 }
    }

    /// Makes "cannot `action`: cause" of an I/O error.
    pub fn cannot(action: impl Display) -> impl FnOnce(io::Error) -> Self {
        move |cause| Self::new(format_args!("cannot {action}: {cause}"))
    }
}

/// Prints one line on standard error.
pub fn complain(message: impl AsRef<[u8]>) {
    let _ = writeln!(io::stderr(), "pathcache: {}", printable(message));
}
