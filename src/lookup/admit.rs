// SPDX-License-Identifier: GPL-2.0

//! The file systems and LSMs whose part in a walk can be remembered. `docs/coverage.md` says why.

#![forbid(unsafe_code)]

/// Whether search permission on this file system depends only on what the shim watches.
pub(super) fn filesystem(type_name: &[u8]) -> bool {
    matches!(
        type_name,
        b"ext4" | b"ext3" | b"tmpfs" | b"xfs" | b"btrfs" | b"overlay"
    )
}

/// Whether the shim hears of every change to this LSM's decisions.
pub(super) fn lsm(name: &[u8]) -> bool {
    matches!(name, b"selinux" | b"bpf")
}
