// SPDX-License-Identifier: GPL-2.0

//! The first process of User-Mode Linux: it makes the tree, takes the turns, and powers off.

use super::{
    device::Device,
    replay::{path, Ground, Kind, Replay},
    turns, Job, JOB, OUTCOME,
};
use crate::Result;
use harness::{
    mount,
    process::unshare,
    sys::{check, cstr},
};
use nanoserde::{DeBin, SerBin};
use std::{
    env,
    fs::{self, File},
    os::{fd::AsRawFd, unix::fs::symlink},
    panic::catch_unwind,
    path::Path,
    process, thread,
    time::Duration,
};

/// Both are on the guest's devtmpfs, since its root is read-only.
const SHARE: &str = "/dev/share";
const TREE: &str = "/dev/tree";

fn make_tree(replay: &Replay) {
    match replay.ground {
        Ground::Tmpfs => mount::new("tmpfs", TREE, "tmpfs", "mode=755,nr_inodes=0"),
        Ground::Ramfs => mount::new("ramfs", TREE, "ramfs", ""),
        Ground::Ext4 => {
            let inodes = (2 * replay.tree.len() + 1000).to_string();
            let eager = "nodiscard,lazy_itable_init=0,assume_storage_prezeroed=1";
            let options = ["-q", "-O", "^has_journal", "-E", eager, "-N", &inodes];
            mount::format("/dev/ram0", TREE, "ext4", &options);
        }
    }
    env::set_current_dir(TREE).expect(TREE);
    for node in &replay.tree {
        let place = path(&node.path);
        let made = match &node.kind {
            Kind::Directory => fs::create_dir(&place),
            Kind::Link(target) => symlink(path(target), &place),
            Kind::File => {
                let (place, mode) = (cstr(&place), libc::S_IFREG | 0o644);
                // SAFETY: The path is a C string.
                check(unsafe { libc::mknod(place.as_ptr(), mode, 0) }).map(drop)
            }
        };
        made.unwrap_or_else(|error| panic!("cannot make {}: {error}", place.display()));
    }
    // SAFETY: Takes no argument.
    unsafe { libc::sync() };
    // Under relatime, each use of a link writes its atime until that is past its ctime.
    thread::sleep(Duration::from_millis(20));
}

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
    // SAFETY: The parameters are a C string.
    check(unsafe { libc::syscall(libc::SYS_finit_module, timer.as_raw_fd(), c"".as_ptr(), 0) })
        .expect("load replay.ko");

    let job = Job::deserialize_bin(&fs::read(share.join(JOB)).expect(JOB)).expect(JOB);
    make_tree(&job.replay);
    let device = Device::load(&job.replay, TREE.as_ref());
    match turns::take(&device, &job.replay, &job.plan) {
        Ok(outcome) => fs::write(share.join(OUTCOME), outcome.serialize_bin()).expect(OUTCOME),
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
    // SAFETY: None of these takes a pointer.
    unsafe {
        libc::tcdrain(libc::STDERR_FILENO);
        libc::sync();
        libc::reboot(libc::RB_POWER_OFF);
    }
    Err("cannot power off".into())
}
