// SPDX-License-Identifier: GPL-2.0

//! POSIX access control lists.

use crate::fs::set_xattr;
use std::{io, path::Path};

/// The attribute that holds it.
pub const XATTR: &str = "system.posix_acl_access";
const VERSION: u32 = 2;
const OWNER: u16 = 0x01;
const USER: u16 = 0x02;
const OWNING_GROUP: u16 = 0x04;
const GROUP: u16 = 0x08;
const MASK: u16 = 0x10;
const OTHER: u16 = 0x20;
const NO_ID: u32 = u32::MAX;

/// Gives `path` the permissions of `mode`, with exceptions for `users` and `groups`: each an id and
/// its rwx bits, in order of id. The mask lets everything through.
pub fn set(
    path: impl AsRef<Path>,
    mode: u16,
    users: &[(u32, u16)],
    groups: &[(u32, u16)],
) -> io::Result<()> {
    let mut value = VERSION.to_le_bytes().to_vec();
    let mut add = |tag: u16, (id, bits): (u32, u16)| {
        value.extend(tag.to_le_bytes());
        value.extend((bits & 7).to_le_bytes());
        value.extend(id.to_le_bytes());
    };
    add(OWNER, (NO_ID, mode >> 6));
    users.iter().for_each(|&user| add(USER, user));
    add(OWNING_GROUP, (NO_ID, mode >> 3));
    groups.iter().for_each(|&group| add(GROUP, group));
    add(MASK, (NO_ID, 7));
    add(OTHER, (NO_ID, mode));
    set_xattr(path, XATTR, &value)
}

/// Removes the ACL of `path`.
pub fn remove(path: impl AsRef<Path>) -> io::Result<()> {
    Ok(rustix::fs::lremovexattr(path.as_ref(), XATTR)?)
}
