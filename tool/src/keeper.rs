// SPDX-License-Identifier: GPL-2.0

//! Undoing a change to the kernel, however this process ends.
//!
//! A second process does it, when its pipe from this one closes. So `SIGKILL` is as good as a return.

use crate::{
    child::{ignore, INTERRUPTIONS},
    error::{Error, Result},
};
use nix::{
    sys::{signal::SIGTTOU, wait::waitpid},
    unistd::{fork, setpgid, ForkResult, Pid},
};
use std::io::{self, PipeWriter};

/// Dropping this waits until the change has been undone. Of two, the later must go first, since
/// its process holds the earlier one's pipe.
pub struct Keeper {
    process: Pid,
    lifeline: Option<PipeWriter>,
}

impl Keeper {
    /// Starts the process that will call `undo`. It shares the descriptors that are open now.
    pub fn start(undo: impl FnOnce()) -> Result<Self> {
        let (mut reader, writer) = io::pipe().map_err(Error::cannot("make a pipe"))?;
        // SAFETY: This program has one thread, so the child inherits no lock that is held.
        match unsafe { fork() }.map_err(|cause| Error::cannot("fork")(io::Error::from(cause)))? {
            ForkResult::Child => {
                drop(writer);
                for signal in INTERRUPTIONS.into_iter().chain([SIGTTOU]) {
                    ignore(signal, true);
                }
                let _ = io::copy(&mut reader, &mut io::sink());
                undo();
                // SAFETY: It runs no destructor, so nothing that is the parent's is released.
                unsafe { nix::libc::_exit(0) }
            }
            ForkResult::Parent { child: process } => {
                // Out of this process group, and so out of reach of what is sent to the whole job.
                let _ = setpgid(process, process);
                let lifeline = Some(writer);
                Ok(Self { process, lifeline })
            }
        }
    }
}

impl Drop for Keeper {
    fn drop(&mut self) {
        self.lifeline = None;
        let _ = waitpid(self.process, None);
    }
}
