// SPDX-License-Identifier: GPL-2.0

//! A task's credentials.

use old_kernel::{bindings, types::Opaque};

/// A live `struct cred`.
#[repr(transparent)]
pub(crate) struct Credential(Opaque<bindings::cred>);

impl Credential {
    /// Its address.
    #[inline(always)]
    pub(crate) fn as_ptr(&self) -> *const bindings::cred {
        self.0.get()
    }

    /// The LSM's name for the subject, or 0.
    pub(crate) fn get_secid(&self) -> u32 {
        // SAFETY: The cred is live while it is borrowed.
        unsafe { super::helpers::pathcache_cred_secid(self.as_ptr()) }
    }
}
