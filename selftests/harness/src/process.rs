// SPDX-License-Identifier: GPL-2.0

//! Running a closure in another process, as another user, or in new namespaces.

use crate::sys::Shared;
use nix::unistd::{fork, seteuid, setgroups, setresgid, setresuid, ForkResult, Gid, Uid};
pub use nix::unistd::{setfsgid, setfsuid};
use rustix::{
    process::{kill_process, waitpid, Pid, Signal, WaitOptions},
    thread::{self, CpuSet, UnshareFlags},
};
use std::{
    fs::{self, File},
    io::{self, Read, Write},
    os::{
        fd::AsFd,
        unix::{net::UnixStream, process::ExitStatusExt},
    },
    panic::{catch_unwind, AssertUnwindSafe},
    process::{Command, ExitStatus},
};

/// The exit status of a process that skips its test, as in kselftest.
pub(crate) const SKIPPED: i32 = 4;

/// A forked process. It is killed if it is dropped without being waited for.
pub struct Child(pub(crate) Pid);

/// Ends this process without running the destructors that it shares with its parent.
fn exit(status: i32) -> ! {
    let _ = io::stdout().flush();
    // SAFETY: Takes no pointer.
    unsafe { libc::_exit(status) }
}

/// Ends the test, as skipped.
pub fn skip(why: &str) -> ! {
    println!("{why}");
    exit(SKIPPED)
}

/// Runs a program, which must succeed.
#[track_caller]
pub fn run(program: &str, arguments: &[&str]) {
    let output = Command::new(program)
        .args(arguments)
        .output()
        .expect(program);
    assert!(output.status.success(), "{program}: {output:?}");
}

/// Keeps this thread on one CPU.
pub fn pin_to(cpu: usize) {
    let mut cpus = CpuSet::new();
    cpus.set(cpu);
    thread::sched_setaffinity(None, &cpus).expect("sched_setaffinity");
}

/// Starts `body` in a forked process. Other threads must not be holding locks that it needs.
pub fn spawn(body: impl FnOnce()) -> Child {
    // SAFETY: The child runs only `body`, on its own copy of memory, and never returns.
    match unsafe { fork() }.expect("fork") {
        ForkResult::Child => exit(catch_unwind(AssertUnwindSafe(body)).is_err().into()),
        ForkResult::Parent { child } => Child(Pid::from_raw(child.as_raw()).expect("an id")),
    }
}

impl Child {
    /// The process's id.
    pub fn pid(&self) -> libc::pid_t {
        self.0.as_raw_pid()
    }

    /// Waits for the process to end.
    pub fn wait(self) -> ExitStatus {
        let status = self.reap().expect("waitpid");
        std::mem::forget(self);
        status
    }

    /// Waits for the process, and fails or skips if it did.
    #[track_caller]
    pub fn join(self) {
        let status = self.wait();
        if status.code() == Some(SKIPPED) {
            exit(SKIPPED);
        }
        assert!(status.success(), "a child process ended with {status}");
    }

    fn reap(&self) -> io::Result<ExitStatus> {
        let (_, status) = waitpid(Some(self.0), WaitOptions::empty())?.expect("a status");
        Ok(ExitStatus::from_raw(status.as_raw()))
    }
}

impl Drop for Child {
    fn drop(&mut self) {
        let _ = kill_process(self.0, Signal::KILL);
        let _ = self.reap();
    }
}

/// Runs `body` in a forked process and returns its result, which must not point into that process.
#[track_caller]
pub fn in_child<T: Copy + 'static>(body: impl FnOnce() -> T) -> T {
    let slot = Shared::<Option<T>>::map();
    // SAFETY: The slot is mapped, and the two processes take turns at it.
    let store = |value| unsafe { slot.as_ptr().write_volatile(value) };
    store(None);
    spawn(|| store(Some(body()))).join();
    // SAFETY: The slot is initialised, and its other user has ended.
    unsafe { slot.as_ptr().read_volatile() }.expect("the child exited early")
}

/// An identity without capabilities, unless its uid is 0.
#[derive(Clone, Copy, Debug)]
pub struct User<'a> {
    pub uid: u32,
    pub gid: u32,
    pub groups: &'a [u32],
}

impl User<'_> {
    /// The user whose uid and gid are `id`, with no other groups.
    pub const fn new(id: u32) -> Self {
        Self {
            uid: id,
            gid: id,
            groups: &[],
        }
    }

    /// nix changes every thread, and rustix only the caller.
    fn set_ids(self, saved_uid: u32) {
        let (uid, gid) = (Uid::from(self.uid), Gid::from(self.gid));
        let groups: Vec<Gid> = self.groups.iter().map(|&group| group.into()).collect();
        setgroups(&groups).expect("setgroups");
        setresgid(gid, gid, gid).expect("setresgid");
        setresuid(uid, uid, saved_uid.into()).expect("setresuid");
    }

    /// Makes this process the user, for good.
    pub fn assume(self) {
        self.set_ids(self.uid);
    }

    /// Makes this process, which is root, the user while `body` runs. That saves a fork, but leaves
    /// the process with permitted capabilities.
    pub fn during<T>(self, body: impl FnOnce() -> T) -> T {
        struct BackToRoot;
        impl Drop for BackToRoot {
            fn drop(&mut self) {
                seteuid(0.into()).expect("seteuid");
                User::new(0).assume();
            }
        }
        self.set_ids(0);
        let _back = BackToRoot;
        body()
    }

    /// Runs `body` as the user, as [`in_child`] does.
    #[track_caller]
    pub fn run<T: Copy + 'static>(self, body: impl FnOnce() -> T) -> T {
        in_child(|| {
            self.assume();
            body()
        })
    }
}

/// Moves this process into the new namespaces that `flags` (`CLONE_NEW*`) name.
pub fn unshare(flags: i32) -> io::Result<()> {
    let flags = UnshareFlags::from_bits_retain(flags as _);
    // SAFETY: No thread that unshares its descriptors passes one to another.
    Ok(unsafe { thread::unshare_unsafe(flags) }?)
}

/// Moves this process into the namespace that `namespace` is open on.
pub fn enter(namespace: &File) -> io::Result<()> {
    Ok(thread::move_into_link_name_space(namespace.as_fd(), None)?)
}

/// Starts a process that runs `set_up` and then only waits to be killed. Returns once it has run.
pub fn linger(set_up: impl FnOnce()) -> Child {
    let (mut ours, mut theirs) = UnixStream::pair().expect("socketpair");
    let child = spawn(move || {
        set_up();
        theirs.write_all(b"!").expect("wake the parent");
        let _ = theirs.read(&mut [0]);
    });
    ours.read_exact(&mut [0]).expect("wait for the child");
    child
}

/// A new user namespace whose uid and gid maps are `map`: lines of `inside outside count`.
pub fn user_namespace(map: &str) -> File {
    let child = linger(|| unshare(libc::CLONE_NEWUSER).expect("unshare a user namespace"));
    for file in ["uid_map", "gid_map"] {
        fs::write(format!("/proc/{}/{file}", child.pid()), map).expect(file);
    }
    File::open(format!("/proc/{}/ns/user", child.pid())).expect("open the namespace")
}
