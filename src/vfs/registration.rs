// SPDX-License-Identifier: GPL-2.0

//! Keeping an object alive, and findable, while the shim may call its hooks.

use core::{
    ptr,
    sync::atomic::{
        fence, AtomicPtr,
        Ordering::{Acquire, Relaxed},
    },
};
use kernel::{error::to_result, prelude::*, sync::Arc};

/// In a constant, stops the build unless the shim's hooks are the version that the module is for.
pub(super) const fn require_version(shim: u32, module: u32) {
    assert!(
        shim == module,
        "this kernel has another version of the shim: apply the patches/ that came with this module"
    );
}

/// Where the entry points in one table of hooks find the object that serves them.
///
/// The shim passes them no context, which saves the hit path a load.
pub(super) struct Server(AtomicPtr<()>);

impl Server {
    /// No object yet.
    pub(super) const fn vacant() -> Self {
        Self(AtomicPtr::new(ptr::null_mut()))
    }

    /// The object.
    ///
    /// # Safety
    ///
    /// For `'a`, the current task is inside a hook of a [`Registration<T>`] that has this server.
    #[inline(always)]
    pub(super) unsafe fn get<'a, T>(&self) -> &'a T {
        // The shim published its table with a release, after the object was put here. It has just
        // read that pointer, but no address below depends on it, so nothing else orders the two loads.
        fence(Acquire);
        // SAFETY: By this function's contract, and the fence.
        unsafe { self.get_settled() }
    }

    /// The object, with no fence.
    ///
    /// # Safety
    ///
    /// As for [`Self::get`], and the task is ordered after the start of that registration.
    #[inline(always)]
    pub(super) unsafe fn get_settled<'a, T>(&self) -> &'a T {
        // SAFETY: The registration put a `T` here, and waits for this hook before it lets go of it.
        unsafe { &*self.0.load(Relaxed).cast() }
    }
}

/// While this lives, the shim calls a `T`. Dropping it waits for calls in progress.
pub(crate) struct Registration<T> {
    server: &'static Server,
    unregister: unsafe fn(),
    _object: Arc<T>,
}

impl<T> Registration<T> {
    /// Puts `object` in `server`, and then calls `register`, which returns 0 or an error number.
    ///
    /// # Safety
    ///
    /// `unregister` may be called once after `register` has succeeded, and returns only when no hook
    /// is running or will run. No hook runs if `register` fails.
    pub(super) unsafe fn new(
        server: &'static Server,
        object: Arc<T>,
        register: impl FnOnce() -> c_int,
        unregister: unsafe fn(),
    ) -> Result<Self> {
        let raw = ptr::from_ref::<T>(&object).cast_mut().cast();
        let claim = server
            .0
            .compare_exchange(ptr::null_mut(), raw, Relaxed, Relaxed);
        claim.map_err(|_| EBUSY)?;
        to_result(register()).inspect_err(|_| server.0.store(ptr::null_mut(), Relaxed))?;
        Ok(Self {
            server,
            unregister,
            _object: object,
        })
    }
}

impl<T> Drop for Registration<T> {
    fn drop(&mut self) {
        // SAFETY: `register` succeeded, and this is the only call.
        unsafe { (self.unregister)() };
        self.server.0.store(ptr::null_mut(), Relaxed);
    }
}
