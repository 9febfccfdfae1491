// SPDX-License-Identifier: GPL-2.0

//! The mounts that the lookup cache stays out of.

use std::collections::BTreeMap;

/// The types of the file systems that the series has opt in. The kernel has no way to ask.
const CACHED: [&str; 9] = [
    "ext4", "ext3", "ext2", "xfs", "btrfs", "tmpfs", "devtmpfs", "rootfs", "overlay",
];

/// Where every system has file systems of the kernel's own, which nobody needs to be told of.
const KERNEL_DIRECTORIES: [&str; 3] = ["/dev/", "/proc/", "/sys/"];

/// The type of each visible mount in `mountinfo` that is not cached, by its mountpoint.
pub fn uncached(mountinfo: &str) -> BTreeMap<String, &str> {
    let mount = |line| {
        let (general, specific) = str::split_once(line, " - ")?;
        let point = unescape(general.split(' ').nth(4)?);
        Some((point, specific.split(' ').next()?))
    };
    // Of two mounts on one directory, the later hides the earlier.
    let mut mounts: BTreeMap<_, _> = mountinfo.lines().filter_map(mount).collect();
    mounts.retain(|point, kind| {
        let directory = format!("{point}/");
        let kernels = KERNEL_DIRECTORIES.iter().any(|d| directory.starts_with(d));
        !kernels && !CACHED.contains(kind)
    });
    mounts
}

/// Tabs and newlines stay escaped, so that a mountpoint cannot forge a line of the report.
fn unescape(field: &str) -> String {
    let field = field.replace("\\040", " ").replace("\\134", "\\");
    field.replace(char::is_control, "?")
}

#[cfg(test)]
mod tests {
    #[test]
    fn lists_visible_mounts_that_are_not_admitted() {
        let mountinfo = r"1 0 8:1 / / rw shared:1 - ext4 /dev/sda1 rw
2 1 0:2 / /proc rw - proc proc rw
3 1 0:3 / /my\040files rw shared:2 master:1 - nfs4 server:/ rw
4 1 0:4 / /system rw - fuse.sshfs host: rw
5 1 0:5 / /hidden rw - vfat /dev/sdb rw
6 5 0:6 / /hidden rw - tmpfs tmp rw";
        let found: Vec<_> = super::uncached(mountinfo).into_iter().collect();
        let wanted = [("/my files", "nfs4"), ("/system", "fuse.sshfs")];
        assert_eq!(found, wanted.map(|(point, kind)| (point.to_owned(), kind)));
    }
}
