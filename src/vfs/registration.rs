// SPDX-License-Identifier: GPL-2.0

//! Keeping an object in place, and findable, while the shim may call its hooks.

use core::{
    marker::PhantomPinned,
    mem::offset_of,
    ops::Deref,
    ptr,
    sync::atomic::{
        fence, AtomicPtr,
        Ordering::{Acquire, Relaxed},
    },
};
use kernel::{error::to_result, prelude::*};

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
pub(super) struct HookData(AtomicPtr<()>);

impl HookData {
    /// No object yet.
    pub(super) const fn vacant() -> Self {
        Self(AtomicPtr::new(ptr::null_mut()))
    }

    /// Names `object` from now on, unless `register` fails.
    fn occupy(&self, object: *mut (), register: fn() -> c_int) -> Result {
        let claim = (self.0).compare_exchange(ptr::null_mut(), object, Relaxed, Relaxed);
        claim.map_err(|_| EBUSY)?;
        to_result(register()).inspect_err(|_| self.vacate())
    }

    fn vacate(&self) {
        self.0.store(ptr::null_mut(), Relaxed);
    }

    /// The object.
    ///
    /// # Safety
    ///
    /// For `'a`, the current task is inside a hook of a [`Registration<T>`] that has this data.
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

/// A `T` that the shim calls. Dropping it waits for calls in progress, and then drops the `T`.
///
/// # Invariants
///
/// `data` points at `object`, and the hooks are registered.
#[pin_data(PinnedDrop)]
pub(crate) struct Registration<T> {
    #[pin]
    object: T,
    data: &'static HookData,
    unregister: unsafe fn(),
    #[pin]
    _pin: PhantomPinned,
}

impl<T> Registration<T> {
    /// Puts `object` in `data`, and then calls `register`, which returns 0 or an error number.
    ///
    /// # Safety
    ///
    /// `unregister` may be called once after `register` has succeeded, and returns only when no hook
    /// is running or will run. No hook runs if `register` fails. The hooks read `data` only as a `T`.
    pub(super) unsafe fn new(
        data: &'static HookData,
        object: T,
        register: fn() -> c_int,
        unregister: unsafe fn(),
    ) -> impl PinInit<Self, Error> {
        // INVARIANT: This succeeds only if `occupy` has stored the address and registered the hooks.
        try_pin_init!(&this in Self {
            object,
            data,
            _pin: PhantomPinned,
            // Last, since hooks run from here on, and nothing may fail afterwards.
            unregister: {
                let address = this.as_ptr().wrapping_byte_add(offset_of!(Self, object));
                data.occupy(address.cast(), register)?;
                unregister
            },
        })
    }
}

impl<T> Deref for Registration<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.object
    }
}

#[pinned_drop]
impl<T> PinnedDrop for Registration<T> {
    fn drop(self: Pin<&mut Self>) {
        // SAFETY: `register` succeeded, and this is the only call.
        unsafe { (self.unregister)() };
        self.data.vacate();
    }
}
