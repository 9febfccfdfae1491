// SPDX-License-Identifier: GPL-2.0

//! Switching parameters on for a while.
//!
//! They are put back by a second process, when its pipe from this one closes. So it makes no
//! difference how this process ends: `SIGKILL` is as good as a return.

use crate::{
    error::{Error, Result},
    module::PARAMETERS,
};
use std::{
    fs::File,
    io::{self, ErrorKind, PipeReader, PipeWriter, Write},
    os::{fd::AsRawFd, unix::fs::FileExt},
    ptr,
};

/// A parameter, locked against other runs of this program, and the value that it had.
struct Setting {
    name: &'static str,
    file: File,
    old: String,
}

impl Setting {
    fn claim(name: &'static str) -> Result<Self> {
        let path = format!("{PARAMETERS}/{name}");
        let claim = || {
            let file = File::options().read(true).write(true).open(&path)?;
            // SAFETY: The descriptor is open.
            if unsafe { libc::flock(file.as_raw_fd(), libc::LOCK_EX | libc::LOCK_NB) } != 0 {
                return Err(io::Error::last_os_error());
            }
            let old = io::read_to_string(&file)?;
            Ok(Self { name, file, old })
        };
        claim().map_err(|error| match error.kind() {
            // The later run would take the earlier one's value for the one to put back.
            ErrorKind::WouldBlock => Error::new(format!("another pathcache is using '{name}'")),
            _ => Error::cannot(format_args!("change {path}"))(error),
        })
    }

    fn was_on(&self) -> bool {
        self.old.trim() != "0"
    }

    fn write(&self, value: &str) -> io::Result<()> {
        self.file.write_all_at(value.as_bytes(), 0)
    }
}

/// While this lives, some switches are on.
pub struct Switched {
    keeper: libc::pid_t,
    lifeline: Option<PipeWriter>,
}

impl Switched {
    /// Turns on each of `names` in order. They are put back in the opposite order.
    pub fn on(names: &[&'static str]) -> Result<Self> {
        let settings = names.iter().map(|name| Setting::claim(name));
        let settings = settings.collect::<Result<Vec<_>>>()?;
        let (reader, writer) = io::pipe().map_err(Error::cannot("make a pipe"))?;
        // SAFETY: This program has one thread.
        let switched = match unsafe { libc::fork() } {
            -1 => return Err(Error::cannot("fork")(io::Error::last_os_error())),
            0 => {
                drop(writer);
                keep(&settings, reader)
            }
            keeper => Self {
                keeper,
                lifeline: Some(writer),
            },
        };
        // Out of this process group, and so out of reach of what is sent to the whole job.
        // SAFETY: Takes no pointer.
        unsafe { libc::setpgid(switched.keeper, 0) };
        for setting in settings.iter().filter(|setting| !setting.was_on()) {
            let cannot = Error::cannot(format!("set '{}'", setting.name));
            setting.write("1").map_err(cannot)?;
        }
        Ok(switched)
    }
}

impl Drop for Switched {
    fn drop(&mut self) {
        self.lifeline = None;
        // SAFETY: A null status is allowed.
        unsafe { libc::waitpid(self.keeper, ptr::null_mut(), 0) };
    }
}

/// The keeper's life: waits for the end of the pipe, and puts `settings` back.
fn keep(settings: &[Setting], mut lifeline: PipeReader) -> ! {
    for signal in crate::child::INTERRUPTIONS
        .into_iter()
        .chain([libc::SIGTTOU])
    {
        // SAFETY: Installs no handler.
        unsafe { libc::signal(signal, libc::SIG_IGN) };
    }
    let _ = io::copy(&mut lifeline, &mut io::sink());
    for setting in settings.iter().rev().filter(|setting| !setting.was_on()) {
        match setting.write(&setting.old) {
            // With ENODEV the module has gone, and its parameters with it.
            Err(error) if error.raw_os_error() != Some(libc::ENODEV) => {
                let name = setting.name;
                let _ = writeln!(io::stderr(), "pathcache: cannot restore '{name}': {error}");
            }
            _ => (),
        }
    }
    // SAFETY: Takes no pointer.
    unsafe { libc::_exit(0) }
}
