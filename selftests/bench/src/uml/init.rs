// SPDX-License-Identifier: GPL-2.0

//! The first process of User-Mode Linux: it makes the tree, takes the turns, and powers off.

use super::{
    device::Device,
    job::{self, Job, JOB, ORDER, OUTCOME},
    tree, turns,
};
use crate::error::Result;
use harness::{mount, process::unshare};
use rustix::system::{finit_module, reboot, RebootCommand};
use std::{
    env,
    fs::{self, File},
    io,
    panic::catch_unwind,
    path::Path,
    process,
};

/// On the guest's devtmpfs, since its root is read-only.
const SHARE: &str = "/dev/share";

fn work(directory: &str) {
    // The first process shares its root and working directory with the kernel's threads.
    unshare(libc::CLONE_FS).expect("unshare");
    mount::new("proc", "/proc", "proc", "");
    mount::new("sysfs", "/sys", "sysfs", "");
    mount::new("none", SHARE, "hostfs", directory);
    let share = Path::new(SHARE);
    // The module is loaded for each turn, and the host's files are slow to read.
    fs::copy(share.join("pathcache.ko"), "/dev/pathcache.ko").expect("copy the module");
    env::set_var("PATHCACHE_KO", "/dev/pathcache.ko");
    env::set_var("PATH", "/usr/sbin:/sbin:/usr/bin:/bin");
    let timer = File::open(share.join("replay.ko")).expect("replay.ko");
    finit_module(timer, c"", 0).expect("load replay.ko");

    let job: Job = job::read(&share.join(JOB)).expect(JOB);
    tree::make(&job.replay);
    let stream = share
        .join(ORDER)
        .exists()
        .then(|| File::open(share).expect(SHARE));
    let device = Device::load(&job.replay, tree::TOP.as_ref(), stream);
    match turns::take(&device, &job.replay, &job.plan) {
        Ok(outcome) => job::write(&share.join(OUTCOME), &outcome).expect(OUTCOME),
        Err(cause) => eprintln!("{cause}"),
    }
}

pub fn run() -> Result<()> {
    let directory = env::var("PATHCACHE_UML")
        .ok()
        .filter(|_| process::id() == 1);
    let directory = directory.ok_or(
        "this loads modules and mounts, so it runs only as the first process of scripts/uml",
    )?;
    // A panic has been printed, and the host finds no outcome.
    let _ = catch_unwind(|| work(&directory));
    let _ = rustix::termios::tcdrain(io::stderr());
    rustix::fs::sync();
    reboot(RebootCommand::PowerOff).map_err(|error| format!("cannot power off: {error}"))
}
