// SPDX-License-Identifier: GPL-2.0

//! Replacing a file all at once with one that only its owner can read.

use crate::error::{Error, Result};
use rustix::fs::{fchmod, open, Mode, OFlags};
use std::{
    fs::{self, File},
    io::{self, ErrorKind},
    os::{
        fd::{AsRawFd, OwnedFd},
        unix::ffi::OsStrExt,
    },
    path::{Path, PathBuf},
};
use trace::text::printable;

/// A name in a directory. Nothing that has the name is ever opened, so no link is followed.
pub struct Destination {
    /// As the user gave it.
    pub shown: String,
    /// Held, so that the command cannot put another in its place.
    directory: OwnedFd,
    name: PathBuf,
}

impl Destination {
    /// Also returns a nameless file beside it, which shows before the run that one can be made.
    pub fn prepare(path: &Path) -> Result<(Self, File)> {
        let bytes = path.as_os_str().as_bytes();
        let shown = printable(bytes);
        let prepare = || {
            let name = path.file_name().filter(|n| bytes.ends_with(n.as_bytes()));
            let name = name.ok_or(io::Error::other("that is not the name of a file"))?;
            let parent = Path::new(".").join(path.with_file_name(""));
            let destination = Self {
                shown: shown.clone(),
                directory: open(parent, OFlags::DIRECTORY | OFlags::CLOEXEC, Mode::empty())?,
                name: name.into(),
            };
            match fs::symlink_metadata(destination.place().join(name)) {
                Ok(old) if old.is_symlink() => return Err(io::Error::other("it is a symlink")),
                Ok(old) if !old.is_file() => {
                    return Err(io::Error::other("it is not a regular file"))
                }
                Err(error) if error.kind() != ErrorKind::NotFound => return Err(error),
                _ => (),
            }
            let spool = tempfile::tempfile_in(destination.place()).map_err(bare)?;
            Ok((destination, spool))
        };
        prepare().map_err(Error::cannot(format!("record to '{shown}'")))
    }

    fn place(&self) -> PathBuf {
        format!("/proc/self/fd/{}", self.directory.as_raw_fd()).into()
    }

    /// Has `write` fill a new file, and gives that the name. After a failure the old one is intact.
    pub fn replace(&self, write: impl FnOnce(&File) -> io::Result<()>) -> Result<()> {
        let replace = || {
            let mut builder = tempfile::Builder::new();
            let new = builder.prefix("pathcache-").tempfile_in(self.place());
            let new = new.map_err(bare)?;
            // Whatever the umask.
            fchmod(&new, Mode::RUSR | Mode::WUSR)?;
            write(new.as_file())?;
            new.as_file().sync_all()?;
            let Err(failure) = new.persist(self.place().join(&self.name)) else {
                return Ok(());
            };
            let kept = failure.file.keep()?.1;
            let kept = kept.file_name().unwrap_or_default().display();
            let cause = format!("{}; it is beside that, as '{kept}'", failure.error);
            Err(io::Error::other(cause))
        };
        replace().map_err(Error::cannot(format!("save the trace as '{}'", self.shown)))
    }
}

/// Without the path below `/proc` that `tempfile` adds.
fn bare(error: io::Error) -> io::Error {
    error.kind().into()
}
