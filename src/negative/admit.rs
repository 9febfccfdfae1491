// SPDX-License-Identifier: GPL-2.0

//! The file systems that can be given more negative dentries. `docs/negatives.md` says why.

/// Whether this in-memory file system creates every name through the VFS.
pub(super) fn in_memory(type_name: &[u8]) -> bool {
    matches!(type_name, b"tmpfs" | b"devtmpfs")
}

/// Whether this disk file system's lookup of a name just removed would only hash a negative dentry.
pub(super) fn vacated(type_name: &[u8], proven: bool) -> bool {
    match type_name {
        b"ext4" | b"ext3" | b"btrfs" => true,
        // An xfs may ignore case, which shows only in its never hashing a negative dentry.
        b"xfs" => proven,
        _ => false,
    }
}
