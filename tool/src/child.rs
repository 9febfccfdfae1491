// SPDX-License-Identifier: GPL-2.0

//! Running the user's command, and outliving it when interrupted, so as to report.

use crate::{
    error::{Error, Result},
    report::Format,
};
use nix::{
    poll::{ppoll, PollFd, PollFlags},
    sys::{
        resource::{getrusage, UsageWho},
        signal::{
            kill, signal, SigHandler, SigSet, SigmaskHow,
            Signal::{self, *},
        },
        signalfd::{SfdFlags, SignalFd},
        time::TimeValLike,
    },
    unistd::Pid,
};
use std::{
    ffi::OsString,
    io::{self, ErrorKind},
    os::{
        fd::AsFd,
        unix::process::{CommandExt, ExitStatusExt},
    },
    process::{Child, Command},
    time::{Duration, Instant},
};

/// The signals that ask a job to end.
pub const INTERRUPTIONS: [Signal; 4] = [SIGHUP, SIGINT, SIGQUIT, SIGTERM];
/// How long the command is waited for, once a signal has been passed on to it.
const GRACE: Duration = Duration::from_secs(2);

/// The user and system time of the descendants that have been waited for, in nanoseconds.
pub fn cpu_times() -> [u64; 2] {
    let usage = getrusage(UsageWho::RUSAGE_CHILDREN).expect("a known request");
    [usage.user_time(), usage.system_time()].map(|time| time.num_nanoseconds() as u64)
}

/// Runs `words`, and returns its exit status as a shell would give it.
pub fn run(words: &[OsString], format: Format) -> Result<u8> {
    run_beside(words, format, Duration::from_secs(3600), || ())
}

/// The same, and does `work` at each `tick` meanwhile.
pub fn run_beside(
    words: &[OsString],
    format: Format,
    tick: Duration,
    work: impl FnMut(),
) -> Result<u8> {
    let mut command = Command::new(&words[0]);
    command.args(&words[1..]);
    if format == Format::Json {
        command.stdout(io::stderr());
    }
    let (signals, inherited) = block_signals().map_err(Error::cannot("watch for signals"))?;
    let unblock = move || Ok(inherited.thread_set_mask()?);
    // SAFETY: `unblock` only sets the signal mask, which may be done between fork and exec.
    let child = unsafe { command.pre_exec(unblock) }.spawn();
    let child = child.map_err(|cause| {
        let missing = cause.kind() == ErrorKind::NotFound;
        Error {
            message: format!("cannot run {:?}: {cause}", words[0]),
            status: if missing { 127 } else { 126 },
        }
    })?;
    wait(child, &signals, tick, work).map_err(Error::cannot("wait for the command"))
}

/// Has this process ignore `which`, or else take its default action. Says whether it was ignored.
pub fn ignore(which: Signal, wanted: bool) -> bool {
    let action = if wanted {
        SigHandler::SigIgn
    } else {
        SigHandler::SigDfl
    };
    // SAFETY: Neither action is a handler, and the old one is only compared.
    matches!(unsafe { signal(which, action) }, Ok(SigHandler::SigIgn))
}

/// Blocks `SIGCHLD` and the interruptions. Returns a queue of those not ignored, and the old mask.
fn block_signals() -> io::Result<(SignalFd, SigSet)> {
    let mut set = SigSet::from_iter(INTERRUPTIONS) | SIGCHLD;
    let inherited = set.thread_swap_mask(SigmaskHow::SIG_BLOCK)?;
    for interruption in INTERRUPTIONS.into_iter().filter(|&one| ignore(one, false)) {
        ignore(interruption, true);
        set.remove(interruption);
    }
    // If this were inherited as ignored, there would be no status to wait for.
    ignore(SIGCHLD, false);
    let flags = SfdFlags::SFD_CLOEXEC | SfdFlags::SFD_NONBLOCK;
    Ok((SignalFd::with_flags(&set, flags)?, inherited))
}

/// The next of `signals` within `patience`, and whether a process sent it.
fn next_signal(signals: &SignalFd, patience: Duration) -> Option<(Signal, bool)> {
    let ready = PollFd::new(signals.as_fd(), PollFlags::POLLIN);
    ppoll(&mut [ready], Some(patience.into()), None).ok()?;
    let info = signals.read_signal().ok()??;
    Some(((info.ssi_signo as i32).try_into().ok()?, info.ssi_code <= 0))
}

fn wait(
    mut child: Child,
    signals: &SignalFd,
    tick: Duration,
    mut work: impl FnMut(),
) -> io::Result<u8> {
    let mut interrupted: Option<(Signal, Instant)> = None;
    loop {
        if let Some(status) = child.try_wait()? {
            let killed = status.signal().map(|signal| 128 + signal);
            return Ok(status.code().or(killed).unwrap_or(1) as u8);
        }
        work();
        let patience = match interrupted {
            Some((signal, when)) if when.elapsed() >= GRACE => return Ok(128 + signal as u8),
            Some((_, when)) => GRACE.saturating_sub(when.elapsed()).min(tick),
            None => tick,
        };
        match next_signal(signals, patience) {
            None | Some((SIGCHLD, _)) => (),
            // The terminal has sent these to the command too, which may take them as input.
            Some((SIGINT | SIGQUIT, false)) => (),
            Some((signal, _)) => {
                // The child is unreaped, so the id is still its own.
                let _ = kill(Pid::from_raw(child.id() as i32), signal);
                interrupted.get_or_insert((signal, Instant::now()));
            }
        }
    }
}
