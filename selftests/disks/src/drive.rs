// SPDX-License-Identifier: GPL-2.0

//! Mounting an image, and what can then befall it.

use crate::{damage::xfs, device::Device, Format, Image, Kind};
use harness::{
    fs::{ioctl, make_dirs},
    mount,
};
use std::{
    env,
    fs::{self, File},
    io,
    os::unix::fs::FileExt,
    path::Path,
    thread,
};

/// Shuts ext4 or xfs down, and btrfs in Linux 7.3.
const GOING_DOWN: u64 = 0x8004_587d;
const XFS_IOC_SCRUB_METADATA: u64 = 0xc040_583c;
const BTRFS_SUPERBLOCK: usize = 64 << 10;

/// What a shutdown writes first.
#[derive(Clone, Copy)]
pub enum Shutdown {
    Everything,
    Log,
    Nothing,
}

impl Shutdown {
    /// Stops the file system of `path`. The btrfs of Linux 6.12 has no such request.
    pub fn stop(self, path: &str) -> io::Result<()> {
        // SAFETY: The request reads a `u32`.
        unsafe { ioctl(path, GOING_DOWN, &mut (self as u32)) }
    }
}

/// Which writes fail.
#[derive(Clone, Copy)]
pub enum Writes {
    All,
    /// Only btrfs writes it in each `fsync` and commit.
    Superblock,
}

/// What a check says.
#[derive(Debug)]
pub struct Report {
    pub status: i32,
    pub text: String,
}

/// A disk, and the place where it is mounted.
pub struct Drive {
    device: Device,
    /// Repairs are made here, since fsck refuses a mounted device unless it holds the root.
    spare: Device,
    format: Format,
    mountpoint: String,
    is_mounted: bool,
    load_average: File,
}

impl Drive {
    /// Keeps its files in the absolute `directory`. The caller must be free to mount there.
    pub fn new(directory: &str) -> Self {
        let mountpoint = format!("{directory}/mounted");
        make_dirs(&mountpoint);
        Self {
            device: Device::new(&format!("{directory}/image")),
            spare: Device::new(&format!("{directory}/spare")),
            format: Format::Xfs,
            mountpoint,
            is_mounted: false,
            load_average: File::open("/proc/loadavg").expect("/proc/loadavg"),
        }
    }

    pub(crate) fn mkfs(&mut self, format: Format) {
        self.load(format, Image::default());
        let (command, after) = format.mkfs();
        let output = self.device.run(&command, after);
        let complaint = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.success(), "{command}: {complaint}");
        if format == Format::Xfs {
            xfs::allow_exchanges(&mut self.device.image(), true);
        }
    }

    pub(crate) fn image(&self) -> Image {
        self.device.image().clone()
    }

    pub fn format(&self) -> Format {
        self.format
    }

    pub(crate) fn load(&mut self, format: Format, image: Image) {
        assert!(!self.is_mounted, "the disk is mounted");
        self.format = format;
        self.device.load(image);
    }

    /// Mounts the disk, and makes its root the working directory.
    pub fn mount(&mut self) -> io::Result<()> {
        let (kind, options) = (self.format.kind().name(), self.format.mount_options());
        let flags = libc::MS_NOATIME;
        mount::mount(&self.device.path, &self.mountpoint, kind, flags, &options)?;
        self.is_mounted = true;
        env::set_current_dir(&self.mountpoint)
    }

    /// Leaves the disk, and unmounts it if it is mounted.
    pub fn unmount(&mut self) {
        if std::mem::take(&mut self.is_mounted) {
            // Nothing can be made in an empty directory that has been removed.
            let nowhere = Path::new(&self.mountpoint).with_file_name("nowhere");
            make_dirs(&nowhere);
            env::set_current_dir(&nowhere).expect("leave the disk");
            fs::remove_dir(nowhere).expect("remove an empty directory");
            mount::umount(&self.mountpoint, 0).expect("unmount the disk");
        }
    }

    /// Remounts it with `flags`, such as `MS_RDONLY`. That also frees its unused dentries.
    pub fn remount(&self, flags: u64) -> io::Result<()> {
        self.remount_with(flags, "")
    }

    fn remount_with(&self, flags: u64, more: &str) -> io::Result<()> {
        let flags = libc::MS_REMOUNT | libc::MS_NOATIME | flags;
        let options = format!("{},{more}", self.format.mount_options());
        mount::mount("none", &self.mountpoint, "", flags, &options)
    }

    /// Has ext4 abort its journal, if it has one, and stop.
    pub fn abort(&self) -> io::Result<()> {
        self.remount_with(0, "abort")
    }

    /// Has ext4 act as if it had met damage.
    pub fn report_error(&self) -> io::Result<()> {
        let name = self.device.path.trim_start_matches("/dev/");
        fs::write(format!("/sys/fs/ext4/{name}/trigger_fs_error"), "a test")
    }

    pub fn shut_down(&self, first: Shutdown) -> io::Result<()> {
        first.stop(&self.mountpoint)
    }

    /// Has the disk fail these writes, until it is healed.
    pub fn fail(&self, writes: Writes) {
        self.device.image().unwritable.push(match writes {
            Writes::All => 0..Image::SIZE,
            Writes::Superblock => match self.format.kind() {
                Kind::Ext4 => 1024..2048,
                Kind::Xfs => 0..512,
                Kind::Btrfs => BTRFS_SUPERBLOCK..BTRFS_SUPERBLOCK + 4096,
            },
        });
    }

    /// Makes every sector work again.
    pub fn heal(&self) {
        self.device.image().heal();
    }

    /// syncfs(2).
    pub fn sync(&self) -> io::Result<()> {
        Ok(rustix::fs::syncfs(File::open(&self.mountpoint)?)?)
    }

    /// Waits until no other task has work to do. btrfs, for one, cleans up after an abort in a thread.
    pub fn settle(&self) {
        if self.format == Format::Xfs {
            // xfs frees inodes a tick late, unless this is asked. Which inode a new file gets depends on it.
            let _ = rustix::fs::statfs(".");
        }
        let mut text = [0; 64];
        loop {
            let len = self.load_average.read_at(&mut text, 0).expect("loadavg");
            // The fourth field is RUNNABLE/ALL.
            if text[..len].windows(3).any(|field| field == b" 1/") {
                return;
            }
            thread::yield_now();
        }
    }

    /// Repairs an ext4 that is mounted read-only, as a boot does its root. Returns e2fsck's status.
    pub fn repair(&self) -> io::Result<i32> {
        self.heal();
        let before = self.image();
        self.spare.load(before.clone());
        let status = self.spare.run("e2fsck -fy", &[]).status;
        let after = self.spare.image().clone();
        // Like e2fsck's own, these writes go through the buffers that ext4 reads.
        for (address, page) in after.changes(&before) {
            self.device.file.write_all_at(page, address as u64)?;
        }
        self.device.file.sync_all()?;
        Ok(status.code().expect("e2fsck was killed"))
    }

    /// Has xfs rebuild `directory` while it is mounted, whether it is damaged or not.
    pub fn rebuild(directory: &Path) -> io::Result<()> {
        const TYPE_DIR: u32 = 15;
        Self::force_repair(directory, TYPE_DIR)
    }

    /// Has the xfs that `file` is on count its blocks and inodes again, for which it freezes itself.
    pub fn recount(file: &Path) -> io::Result<()> {
        const TYPE_FSCOUNTERS: u32 = 24;
        Self::force_repair(file, TYPE_FSCOUNTERS)
    }

    fn force_repair(file: &Path, kind: u32) -> io::Result<()> {
        const REPAIR: u32 = 1;
        const FORCE_REBUILD: u32 = 1 << 8;
        let mut request = [0u32; 16];
        request[..2].copy_from_slice(&[kind, REPAIR | FORCE_REBUILD]);
        // SAFETY: `request` is a `struct xfs_scrub_metadata`.
        unsafe { ioctl(file, XFS_IOC_SCRUB_METADATA, &mut request) }
    }

    /// Unmounts and heals the disk, and checks it without changing it.
    pub fn fsck(&mut self) -> Report {
        self.unmount();
        self.heal();
        // Only a mount replays the log, without which a check complains of what is no damage.
        if self.mount().is_ok() {
            self.unmount();
        }
        let mut image = self.image();
        if self.format == Format::Xfs {
            xfs::allow_exchanges(&mut image, false);
        }
        self.spare.load(image);
        let output = self.spare.run(self.format.fsck(), &[]);
        Report {
            status: output.status.code().unwrap_or(-1),
            text: String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into(),
        }
    }
}
