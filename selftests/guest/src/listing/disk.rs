// SPDX-License-Identifier: GPL-2.0

//! File systems in image files. Each is made once a boot, so its `fsck` covers every test before it.

use crate::support::run;
use harness::{fs::enter_new, mount, scratch};
use std::{env, fs::File, os::unix::fs::symlink, path::Path, process::Command};

/// The smallest that `mkfs.xfs` accepts, and a little more.
const SIZE: u64 = 320 << 20;

/// A recipe for a file system.
#[derive(Clone, Copy)]
pub struct Disk {
    pub kind: &'static str,
    options: &'static [&'static str],
}

pub const EXT4: Disk = Disk::new("ext4", &["-b4096"]);
pub const XFS: Disk = Disk::new("xfs", &[]);
pub const BTRFS: Disk = Disk::new("btrfs", &[]);

impl Disk {
    /// The result of `mkfs.KIND OPTIONS`.
    pub const fn new(kind: &'static str, options: &'static [&'static str]) -> Self {
        Self { kind, options }
    }

    /// The loop device that holds the file system.
    fn device(self) -> String {
        let device = format!("/mnt/ext4/{}{}", self.kind, self.options.concat());
        if !Path::new(&device).exists() {
            let image = format!("{device}.image");
            File::create(&image).unwrap().set_len(SIZE).unwrap();
            let quick: &[&str] = match self.kind {
                "ext4" => &["-q", "-N16384", "-Jsize=4", "-Elazy_journal_init=1"],
                _ => &["-qK"],
            };
            let arguments = [quick, self.options, &[&image]].concat();
            run(&format!("mkfs.{}", self.kind), &arguments);
            let losetup = Command::new("losetup")
                .args(["-f", "--show", &image])
                .output();
            let name = String::from_utf8(losetup.expect("losetup").stdout).unwrap();
            symlink(name.trim(), &device).expect("a loop device");
        }
        device
    }

    /// Runs a tool on the device, which must not be mounted.
    pub fn run(self, program: &str, options: &[&str]) {
        run(program, &[options, &[&self.device()]].concat());
    }

    /// Mounts the file system, and enters a new directory on it.
    pub fn enter(self) {
        let mountpoint = format!("{}/disk", scratch());
        mount::new(&self.device(), &mountpoint, self.kind, "");
        enter_new(&format!("{mountpoint}/"));
    }

    /// Undoes [`Self::enter`].
    pub fn leave(self) {
        env::set_current_dir(scratch()).unwrap();
        mount::umount("disk", 0).expect("umount");
    }

    /// Demands that the unmounted file system is sound.
    pub fn fsck(self) {
        match self.kind {
            "ext4" => self.run("e2fsck", &["-fn"]),
            "xfs" => self.run("xfs_repair", &["-n"]),
            _ => self.run("btrfs", &["check", "--readonly"]),
        }
    }
}
