// SPDX-License-Identifier: GPL-2.0

//! Undoing a change to the kernel, however this process ends.
//!
//! A second process does it, when its pipe from this one closes. So `SIGKILL` is as good as a return.

use crate::{
    child::INTERRUPTIONS,
    error::{Error, Result},
};
use std::{
    io::{self, PipeWriter},
    ptr,
};

/// Dropping this waits until the change has been undone. Of two, the later must go first, since
/// its process holds the earlier one's pipe.
pub struct Keeper {
    process: libc::pid_t,
    lifeline: Option<PipeWriter>,
}

impl Keeper {
    /// Starts the process that will call `undo`. It shares the descriptors that are open now.
    pub fn start(undo: impl FnOnce()) -> Result<Self> {
        let (mut reader, writer) = io::pipe().map_err(Error::cannot("make a pipe"))?;
        // SAFETY: This program has one thread.
        match unsafe { libc::fork() } {
            -1 => Err(Error::cannot("fork")(io::Error::last_os_error())),
            0 => {
                drop(writer);
                for signal in INTERRUPTIONS.into_iter().chain([libc::SIGTTOU]) {
                    // SAFETY: Installs no handler.
                    unsafe { libc::signal(signal, libc::SIG_IGN) };
                }
                let _ = io::copy(&mut reader, &mut io::sink());
                undo();
                // SAFETY: Takes no pointer.
                unsafe { libc::_exit(0) }
            }
            process => {
                // Out of this process group, and so out of reach of what is sent to the whole job.
                // SAFETY: Takes no pointer.
                unsafe { libc::setpgid(process, 0) };
                let lifeline = Some(writer);
                Ok(Self { process, lifeline })
            }
        }
    }
}

impl Drop for Keeper {
    fn drop(&mut self) {
        self.lifeline = None;
        // SAFETY: A null status is allowed.
        unsafe { libc::waitpid(self.process, ptr::null_mut(), 0) };
    }
}
