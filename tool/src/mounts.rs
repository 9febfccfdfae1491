// SPDX-License-Identifier: GPL-2.0

//! The mounts, and which of them the lookup cache stays out of.

use std::{
    collections::BTreeMap,
    ffi::OsString,
    fs,
    os::unix::ffi::{OsStrExt, OsStringExt},
    path::PathBuf,
};
use trace::{text::printable, tree::Ground};

/// Where every system has file systems of the kernel's own, which nobody needs to be told of.
const KERNEL_DIRECTORIES: [&str; 3] = ["/dev", "/proc", "/sys"];

/// The class of a type of file system. The kernel has no way to ask which have opted in.
pub fn ground(kind: &str) -> Ground {
    match kind {
        "ext4" | "ext3" | "ext2" | "xfs" | "btrfs" | "overlay" => Ground::Disk,
        "tmpfs" | "devtmpfs" | "rootfs" => Ground::Memory,
        _ => Ground::Uncached,
    }
}

/// This process's mountinfo, or nothing.
pub fn read() -> Vec<u8> {
    fs::read("/proc/self/mountinfo").unwrap_or_default()
}

/// The printable type of each visible mount in `mountinfo`, by its mountpoint.
pub fn visible(mountinfo: &[u8]) -> BTreeMap<PathBuf, String> {
    let mount = |line: &[u8]| {
        let mut fields = line.split(|&byte| byte == b' ');
        let point = OsString::from_vec(unescape(fields.nth(4)?));
        let kind = fields.skip_while(|field| field != b"-").nth(1)?;
        Some((point.into(), printable(kind)))
    };
    // Of two mounts on one directory, the later hides the earlier.
    mountinfo
        .split(|&byte| byte == b'\n')
        .filter_map(mount)
        .collect()
}

/// The printable mountpoints of each type that is not cached.
pub fn uncached(mountinfo: &[u8]) -> BTreeMap<String, Vec<String>> {
    let mut by_type = BTreeMap::<_, Vec<_>>::new();
    for (point, kind) in visible(mountinfo) {
        let kernels = KERNEL_DIRECTORIES.iter().any(|d| point.starts_with(d));
        if !kernels && ground(&kind) == Ground::Uncached {
            let point = printable(point.as_os_str().as_bytes());
            by_type.entry(kind).or_default().push(point);
        }
    }
    by_type
}

/// The kernel writes a space, a tab, a newline and a backslash as `\` and three octal digits.
fn unescape(field: &[u8]) -> Vec<u8> {
    let mut pieces = field.split(|&byte| byte == b'\\');
    let mut bytes = pieces.next().unwrap_or_default().to_vec();
    for (digits, rest) in pieces.filter_map(|piece| piece.split_at_checked(3)) {
        bytes.push(digits.iter().fold(0, |byte, digit| byte << 3 | digit & 7));
        bytes.extend(rest);
    }
    bytes
}

#[test]
fn lists_visible_mounts_that_are_not_admitted() {
    let mountinfo = r"1 0 8:1 / / rw shared:1 - ext4 /dev/sda1 rw
2 1 0:2 / /proc rw - proc proc rw
3 1 0:3 / /my\040files\012 rw shared:2 master:1 - nfs4 server:/ rw
4 1 0:4 / /system rw - fuse.sshfs host: rw
5 1 0:5 / /hidden rw - vfat /dev/sdb rw
6 5 0:6 / /hidden rw - tmpfs tmp rw";
    let found = uncached(mountinfo.as_bytes());
    assert_eq!(Vec::from_iter(found.keys()), ["fuse.sshfs", "nfs4"]);
    assert_eq!(found["fuse.sshfs"], ["/system"]);
    assert_eq!(found["nfs4"], [r"/my files\x0a"]);
}
