// SPDX-License-Identifier: GPL-2.0

//! Running the user's command, and outliving it when interrupted, so as to report.

use crate::{
    error::{Error, Result},
    report::Format,
};
use rustix::process::{kill_process, Pid, Signal};
use std::{
    ffi::OsString,
    io::{self, ErrorKind},
    mem,
    os::unix::process::{CommandExt, ExitStatusExt},
    process::{Child, Command},
    ptr,
    time::{Duration, Instant},
};

/// The signals that ask a job to end.
pub const INTERRUPTIONS: [i32; 4] = [libc::SIGHUP, libc::SIGINT, libc::SIGQUIT, libc::SIGTERM];
/// How long the command is waited for, once a signal has been passed on to it.
const GRACE: Duration = Duration::from_secs(2);

/// The user and system time of the descendants that have been waited for, in nanoseconds.
pub fn cpu_times() -> [u64; 2] {
    // SAFETY: An `rusage` holds only integers, so it may be all zeros.
    let mut usage = unsafe { mem::zeroed() };
    // SAFETY: The call writes one `rusage`, through a pointer that is a reference's.
    unsafe { libc::getrusage(libc::RUSAGE_CHILDREN, &mut usage) };
    [usage.ru_utime, usage.ru_stime].map(|t| (t.tv_sec * 1_000_000 + t.tv_usec) as u64 * 1000)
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
    let (blocked, inherited) = block_signals();
    let unblock = move || {
        // SAFETY: The set is initialised, and the old one may be null.
        unsafe { libc::sigprocmask(libc::SIG_SETMASK, &inherited, ptr::null_mut()) };
        Ok(())
    };
    // SAFETY: `unblock` only calls `sigprocmask`, which may be called between fork and exec.
    let child = unsafe { command.pre_exec(unblock) }.spawn();
    let child = child.map_err(|cause| {
        let missing = cause.kind() == ErrorKind::NotFound;
        Error {
            message: format!("cannot run {:?}: {cause}", words[0]),
            status: if missing { 127 } else { 126 },
        }
    })?;
    wait(child, &blocked, tick, work).map_err(Error::cannot("wait for the command"))
}

/// Blocks `SIGCHLD`, and each interruption that is not ignored. Returns those, and the old mask.
fn block_signals() -> (libc::sigset_t, libc::sigset_t) {
    // SAFETY: All three structures may be all zeros, and each pointer is to one of them or null.
    unsafe {
        let (mut set, mut old, mut action): (_, _, libc::sigaction) = mem::zeroed();
        libc::sigemptyset(&mut set);
        for signal in INTERRUPTIONS {
            libc::sigaction(signal, ptr::null(), &mut action);
            if action.sa_sigaction != libc::SIG_IGN {
                libc::sigaddset(&mut set, signal);
            }
        }
        // If this were inherited as ignored, there would be no status to wait for.
        libc::signal(libc::SIGCHLD, libc::SIG_DFL);
        libc::sigaddset(&mut set, libc::SIGCHLD);
        libc::sigprocmask(libc::SIG_BLOCK, &set, &mut old);
        (set, old)
    }
}

/// The next of `signals` within `patience`, and whether a process sent it.
fn next_signal(signals: &libc::sigset_t, patience: Duration) -> Option<(i32, bool)> {
    let timeout = libc::timespec {
        tv_sec: patience.as_secs() as _,
        tv_nsec: patience.subsec_nanos().into(),
    };
    // SAFETY: A `siginfo_t` holds only integers and raw pointers, so it may be all zeros.
    let mut info = unsafe { mem::zeroed() };
    // SAFETY: Each pointer is a reference's, and the call keeps none.
    let signal = unsafe { libc::sigtimedwait(signals, &mut info, &timeout) };
    (signal > 0).then_some((signal, info.si_code <= 0))
}

fn wait(
    mut child: Child,
    signals: &libc::sigset_t,
    tick: Duration,
    mut work: impl FnMut(),
) -> io::Result<u8> {
    let mut interrupted: Option<(i32, Instant)> = None;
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
            None | Some((libc::SIGCHLD, _)) => (),
            // The terminal has sent these to the command too, which may take them as input.
            Some((libc::SIGINT | libc::SIGQUIT, false)) => (),
            Some((signal, _)) => {
                // The child is unreaped, so the id is still its own.
                let named = Signal::from_named_raw(signal).expect("an interruption");
                let _ = kill_process(Pid::from_child(&child), named);
                interrupted.get_or_insert((signal, Instant::now()));
            }
        }
    }
}
