// SPDX-License-Identifier: GPL-2.0

//! A task's credentials.

use crate::sys::bindings;
use core::sync::atomic::{AtomicU64, Ordering::Relaxed};
use kernel::cred::Credential;

/// A `struct cred` that a task is running with. Nothing in it changes but the cookie.
#[repr(transparent)]
pub(crate) struct Cred(Credential);

impl Cred {
    fn cookie_cell(&self) -> &AtomicU64 {
        let cred = self.0.as_ptr().cast_mut();
        // SAFETY: The word is aligned and lives as long as the cred. C writes it only before the
        // cred is shared. C's one racing read is the copy into a new cred, which it then clears.
        unsafe { AtomicU64::from_ptr(core::ptr::addr_of_mut!((*cred).lookup_cookie)) }
    }

    /// What [`Self::set_cookie`] last stored, perhaps under an earlier load of the module, or 0.
    #[inline(always)]
    pub(crate) fn cookie(&self) -> u64 {
        self.cookie_cell().load(Relaxed)
    }

    /// Marks these creds, but not the copies made of them.
    pub(crate) fn set_cookie(&self, cookie: u64) {
        self.cookie_cell().store(cookie, Relaxed);
    }

    /// A number, not 0, that has not been drawn since boot.
    pub(crate) fn draw_serial() -> u64 {
        // SAFETY: Only increments an atomic counter.
        unsafe { bindings::lookup_hooks_serial() }
    }

    /// The user that file permissions are checked for.
    #[inline]
    pub(crate) fn fsuid(&self) -> u32 {
        // SAFETY: The cred is live and the field is constant.
        unsafe { (*self.0.as_ptr()).fsuid.val }
    }

    /// The group that file permissions are checked for.
    pub(crate) fn fsgid(&self) -> u32 {
        // SAFETY: The cred is live and the field is constant.
        unsafe { (*self.0.as_ptr()).fsgid.val }
    }

    /// The supplementary groups, sorted.
    pub(crate) fn groups(&self) -> &[u32] {
        // SAFETY: The cred holds a reference on its constant group list, which ends in `ngroups`
        // values of `kgid_t`, a wrapper of `u32`.
        unsafe {
            let info = (*self.0.as_ptr()).group_info;
            let first = core::ptr::addr_of!((*info).gid).cast();
            core::slice::from_raw_parts(first, (*info).ngroups as usize)
        }
    }

    /// The LSM's name for the subject, such as an SELinux SID, or 0.
    pub(crate) fn secid(&self) -> u32 {
        self.0.get_secid()
    }

    /// The user who answers for this task's use of memory.
    pub(crate) fn charged_uid(&self) -> u32 {
        // SAFETY: The cred is live, and pins its user namespace and that one's ancestors.
        unsafe { bindings::pathcache_cred_owner(self.0.as_ptr()) }
    }

    /// Whether the task is root, or could act with any capability in its own user namespace.
    pub(crate) fn is_privileged(&self) -> bool {
        let cred = self.0.as_ptr();
        // SAFETY: The cred is live and the fields are constant.
        let privileged = unsafe { (*cred).cap_permitted.val != 0 || (*cred).euid.val == 0 };
        privileged || self.fsuid() == 0
    }
}
