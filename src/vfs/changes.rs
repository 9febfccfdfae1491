// SPDX-License-Identifier: GPL-2.0

//! Stops the build unless the counters of changes are in the order of `enum lookup_change`.
//!
//! The lookup cache finds a change's counter by its number.

use crate::{counters::Counter, sys::bindings};
use kernel::prelude::*;

macro_rules! same_order {
    ($($change:ident $counter:ident,)*) => {
        $(static_assert!(Counter::ChangeMove as u32 + bindings::$change == Counter::$counter as u32);)*
    };
}

same_order! {
    LOOKUP_CHANGE_MOVE ChangeMove,
    LOOKUP_CHANGE_DROP ChangeDrop,
    LOOKUP_CHANGE_DELETE ChangeDelete,
    LOOKUP_CHANGE_CREATE ChangeCreate,
    LOOKUP_CHANGE_KILL ChangeKill,
    LOOKUP_CHANGE_SETATTR ChangeSetattr,
    LOOKUP_CHANGE_ACL ChangeAcl,
    LOOKUP_CHANGE_XATTR ChangeXattr,
    LOOKUP_CHANGE_MOUNT ChangeMount,
    LOOKUP_CHANGE_UMOUNT ChangeUmount,
    LOOKUP_CHANGE_MOUNT_FLAGS ChangeMountFlags,
    LOOKUP_CHANGE_MOUNT_FREE ChangeMountFree,
    LOOKUP_CHANGE_REMOUNT ChangeRemount,
    LOOKUP_CHANGE_POLICY ChangePolicy,
    LOOKUP_CHANGE_FAILURE ChangeFailure,
}
