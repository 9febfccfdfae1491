// SPDX-License-Identifier: GPL-2.0

//! Running programs on the disk that `scripts/bench-image` makes. It is their root, so that no lookup
//! of a library or a setting enters 9p.

use super::tree::DISK;
use harness::{mount, sys::memory_file};
use rustix::process::{kill_process, Pid, Signal};
use std::{
    env,
    fs::{self, File},
    io::{self, Seek},
    net::{Ipv4Addr, TcpStream},
    os::unix::{fs::chroot, process::CommandExt},
    process::{Child, Command, Stdio},
    thread,
    time::{Duration, Instant},
};

/// Makes the disk this process's root, and `directory` its working directory.
pub fn enter(directory: &str) {
    if fs::exists(DISK).unwrap() {
        chroot(DISK).expect("chroot");
    }
    env::set_current_dir(directory).expect(directory);
}

/// Mounts what programs expect on the disk.
pub fn furnish() {
    if !fs::exists(format!("{DISK}/proc/self")).unwrap() {
        mount::bind("/proc", format!("{DISK}/proc"));
        mount::bind("/dev", format!("{DISK}/dev"));
    }
}

/// The program and arguments in `line`, which are separated by spaces.
pub fn command(line: &str) -> Command {
    let mut words = line.split_whitespace();
    let mut command = Command::new(words.next().expect("a program"));
    command.args(words).env_clear().stdout(Stdio::null());
    command.envs([("PATH", "/usr/bin:/usr/sbin"), ("HOME", "/tmp")]);
    command
}

pub fn run(line: &str) {
    let status = command(line).status().expect(line);
    assert!(status.success(), "{line}: {status}");
}

/// A server on the guest's loopback. It stops when this is dropped.
pub struct Server {
    process: Child,
    port: u16,
    /// Its standard error, which is shown after a failure.
    log: File,
}

impl Server {
    pub fn start(line: &str, port: u16) -> Self {
        let (mut command, log) = (command(line), memory_file());
        command.stderr(log.try_clone().unwrap());
        let root = || chroot(DISK).and_then(|()| env::set_current_dir("/"));
        // SAFETY: This process has one thread, so its child can do anything.
        unsafe { command.pre_exec(root) };
        let mut server = Self {
            process: command.spawn().expect(line),
            port,
            log,
        };
        let start = Instant::now();
        while TcpStream::connect((Ipv4Addr::LOCALHOST, port)).is_err() {
            assert!(server.process.try_wait().unwrap().is_none(), "{line} ended");
            assert!(
                start.elapsed() < Duration::from_secs(3600),
                "{line} does not listen"
            );
            thread::sleep(Duration::from_millis(100));
        }
        server
    }

    pub fn connect(&self) -> TcpStream {
        TcpStream::connect((Ipv4Addr::LOCALHOST, self.port)).expect("connect to the server")
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = kill_process(Pid::from_child(&self.process), Signal::TERM);
        let _ = self.process.wait();
        if thread::panicking() && self.log.rewind().is_ok() {
            let _ = io::copy(&mut self.log, &mut io::stderr());
        }
    }
}
