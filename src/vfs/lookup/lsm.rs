// SPDX-License-Identifier: GPL-2.0

//! Which LSMs have a say in path walks, and whether their policy is at rest.

use crate::sys::bindings;
use kernel::prelude::*;

/// The names of the active LSMs that take part in path walks. A name may come more than once.
pub(crate) fn walk_lsms() -> impl Iterator<Item = &'static str> {
    // SAFETY: Any index may be asked for.
    let names = (0..u32::MAX).map(|index| unsafe { bindings::security_walk_lsm(index) });
    names.take_while(|name| !name.is_null()).map(|name| {
        // SAFETY: An LSM's name is a constant C string in the kernel's image.
        let name = unsafe { CStr::from_char_ptr(name) };
        name.to_str().unwrap_or_default()
    })
}

/// Whether SELinux is changing its policy, or a BPF program is attached to a walk's LSM hooks.
pub(crate) fn policy_unsettled() -> bool {
    // SAFETY: Only reads an atomic counter.
    unsafe { bindings::lookup_policy_unsettled() }
}
