// SPDX-License-Identifier: GPL-2.0

//! Making a replay's tree, in the guest.

use super::replay::{path, Replay};
use harness::mount;
use rustix::fs::{mknodat, sync, FileType, CWD};
use std::{env, fs, os::unix::fs::symlink, path::Path, thread, time::Duration};
use trace::tree::{Ground, Kind};

/// Both are on the guest's devtmpfs, since its root is read-only.
pub const TOP: &str = "/dev/tree";
const DISK: &str = "/dev/disk";

/// The one ext4 that the guest has. Several mounts each get a directory of it.
struct Disk {
    is_shared: bool,
    used: usize,
}

impl Disk {
    fn format(replay: &Replay) -> Self {
        let below = replay.tree.iter().map(|node| &node.kind);
        let below = below.filter(|&kind| *kind == Kind::Mount(Ground::Disk));
        let mounts = below.count() + usize::from(replay.ground == Ground::Disk);
        if mounts > 0 {
            let inodes = (replay.tree.len() + replay.tree.len().min(200_000) + 1000).to_string();
            let eager = "nodiscard,lazy_itable_init=0,assume_storage_prezeroed=1";
            let options = ["-q", "-O", "^has_journal", "-E", eager, "-N", &inodes];
            mount::format("/dev/ram0", DISK, "ext4", &options);
            // The tree may have one of its own.
            fs::remove_dir(Path::new(DISK).join("lost+found")).expect("remove lost+found");
        }
        Self {
            is_shared: mounts > 1,
            used: 0,
        }
    }

    /// Mounts an empty file system at `place`, which is made.
    fn mount(&mut self, ground: Ground, place: &Path) {
        match ground {
            Ground::Memory => mount::new("tmpfs", place, "tmpfs", "mode=755,nr_inodes=0"),
            Ground::Uncached => mount::new("ramfs", place, "ramfs", ""),
            Ground::Disk if !self.is_shared => mount::bind(DISK, place),
            Ground::Disk => {
                self.used += 1;
                let source = format!("{DISK}/{}", self.used);
                fs::create_dir(&source).expect("make a directory on the disk");
                mount::bind(source, place);
            }
        }
    }
}

/// Makes it at [`TOP`], which becomes the working directory.
pub fn make(replay: &Replay) {
    let mut disk = Disk::format(replay);
    disk.mount(replay.ground, TOP.as_ref());
    env::set_current_dir(TOP).expect(TOP);
    for node in &replay.tree {
        let place = path(&node.path);
        let made = match &node.kind {
            Kind::Directory => fs::create_dir(&place),
            Kind::Mount(ground) => fs::create_dir(&place).map(|()| disk.mount(*ground, &place)),
            Kind::Link(target) => symlink(path(target), &place),
            Kind::File => {
                mknodat(CWD, &place, FileType::RegularFile, 0o644.into(), 0).map_err(Into::into)
            }
        };
        made.unwrap_or_else(|error| panic!("cannot make {place:?}: {error}"));
    }
    sync();
    // Under relatime, each use of a link writes its atime until that is past its ctime.
    thread::sleep(Duration::from_millis(20));
}
