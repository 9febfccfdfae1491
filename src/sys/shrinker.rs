// SPDX-License-Identifier: GPL-2.0

//! Giving memory back when the kernel is short of it.

use super::bindings;
use core::ptr::NonNull;
use kernel::{prelude::*, sync::Arc};

/// A cache that can be shrunk. Both methods run in reclaim, so neither may wait for memory.
pub(crate) trait Shrink: Send + Sync {
    /// How many objects it holds.
    fn objects(&self) -> usize;
    /// Looks at about `objects` of them, and says how many it freed.
    fn shrink(&self, objects: usize) -> usize;
}

/// A registered shrinker. Dropping it waits for calls in progress.
pub(crate) struct Shrinker<T: Shrink> {
    raw: NonNull<bindings::shrinker>,
    _cache: Arc<T>,
}

// SAFETY: Any task may free a shrinker, and `T` is `Send` and `Sync`.
unsafe impl<T: Shrink> Send for Shrinker<T> {}
// SAFETY: There are no methods that take `&self`.
unsafe impl<T: Shrink> Sync for Shrinker<T> {}

impl<T: Shrink> Shrinker<T> {
    /// Registers a shrinker for `cache`, called `pathcache-<name>`.
    pub(crate) fn register(name: &CStr, cache: Arc<T>) -> Result<Self> {
        let format = c"pathcache-%s".as_char_ptr();
        // SAFETY: The argument matches the format.
        let raw = unsafe { bindings::shrinker_alloc(0, format, name.as_char_ptr()) };
        let raw = NonNull::new(raw).ok_or(ENOMEM)?;
        // SAFETY: The shrinker is ours until it is registered. `private_data` stays a valid `T`
        // until `drop` has freed the shrinker.
        unsafe {
            let shrinker = raw.as_ptr();
            (*shrinker).count_objects = Some(Self::count);
            (*shrinker).scan_objects = Some(Self::scan);
            (*shrinker).private_data = core::ptr::from_ref::<T>(&cache).cast_mut().cast();
            bindings::shrinker_register(shrinker);
        }
        Ok(Self { raw, _cache: cache })
    }

    /// # Safety
    ///
    /// `shrinker` was set up by [`Self::register`] and has not been freed.
    unsafe extern "C" fn count(
        shrinker: *mut bindings::shrinker,
        _: *mut bindings::shrink_control,
    ) -> usize {
        // SAFETY: `private_data` is a valid `T`.
        unsafe { &*(*shrinker).private_data.cast::<T>() }.objects()
    }

    /// # Safety
    ///
    /// As for [`Self::count`], and `control` is valid.
    unsafe extern "C" fn scan(
        shrinker: *mut bindings::shrinker,
        control: *mut bindings::shrink_control,
    ) -> usize {
        // SAFETY: `private_data` is a valid `T`, and `control` is valid.
        unsafe { (*(*shrinker).private_data.cast::<T>()).shrink((*control).nr_to_scan) }
    }
}

impl<T: Shrink> Drop for Shrinker<T> {
    fn drop(&mut self) {
        // SAFETY: The shrinker came from `shrinker_alloc`, and is freed only here.
        unsafe { bindings::shrinker_free(self.raw.as_ptr()) }
    }
}
