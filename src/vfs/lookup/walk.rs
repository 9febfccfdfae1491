// SPDX-License-Identifier: GPL-2.0

//! A path walk that is about to begin.

use super::{
    cred::Cred,
    types::{LookupPace, LookupResult, Start},
};
use crate::{
    sys::bindings,
    vfs::name::{is_in, scan, Name},
};
use core::{marker::PhantomData, ptr::NonNull};
use kernel::{prelude::*, sync::rcu};

/// What `lookup_hooks::lookup` is called with.
pub(super) struct Arguments {
    pub(super) start: Start,
    pub(super) name: *const u8,
    pub(super) flags: u32,
    pub(super) cred: *const bindings::cred,
    pub(super) pace: *mut bindings::lookup_pace,
}

/// The walk that the shim is asking about. `N` is what the cache notes down during a trace.
///
/// It is one word, so that handing it on copies nothing.
///
/// # Invariants
///
/// The current task is inside `lookup_hooks::lookup` for `'a`, and these are its arguments.
pub(crate) struct Walk<'a, N>(&'a Arguments, PhantomData<N>);

impl<'a, N: Copy> Walk<'a, N> {
    /// # Safety
    ///
    /// The arguments are those of the current call of `lookup_hooks::lookup`, which lasts for `'a`.
    /// No other `Walk` is made of them, and the other hooks read a trace's data as an `N`.
    #[inline(always)]
    pub(super) unsafe fn new(arguments: &'a Arguments) -> Self {
        // INVARIANT: By the contract.
        Self(arguments, PhantomData)
    }

    /// The RCU section that the walk runs in.
    #[inline(always)]
    pub(crate) fn rcu(&self) -> &'a rcu::Guard {
        // SAFETY: The hook is called under `rcu_read_lock`.
        unsafe { rcu_held() }
    }

    /// The root, the working directory, or a directory given by descriptor.
    #[inline(always)]
    pub(crate) fn start(&self) -> Start {
        self.0.start
    }

    /// The lookup flags.
    #[inline(always)]
    pub(crate) fn flags(&self) -> u32 {
        self.0.flags
    }

    /// Who is walking.
    #[inline(always)]
    pub(crate) fn cred(&self) -> &'a Cred {
        // SAFETY: By the type invariant, this is the hook's cred, which is valid during the call.
        unsafe { &*self.0.cred.cast() }
    }

    /// The pace of the CPU that the walk began on.
    #[inline(always)]
    pub(crate) fn pace(&self) -> &'a LookupPace {
        // SAFETY: By the type invariant, this is the hook's pace. It is static, has this layout,
        // and is accessed by C only with `READ_ONCE` and `WRITE_ONCE`. A reset stores whole words over
        // the smaller fields, which the kernel's memory model allows, and any value is valid for each.
        unsafe { &*self.0.pace.cast() }
    }

    /// Measures the pathname, and shows `visit` each full word, with its index, on the way.
    #[inline(always)]
    pub(crate) fn scan(&self, visit: impl FnMut(usize, u64)) -> Name<'a> {
        // SAFETY: The shim passes such a name, and it does not change during the walk.
        unsafe { scan(self.0.name.cast(), visit) }
    }

    /// Whether the pathname is `directory`, which has `len` bytes, and then one name with no slash.
    #[inline(always)]
    pub(crate) fn is_in(&self, directory: Name<'_>, len: usize) -> bool {
        // SAFETY: As in `scan`.
        unsafe { is_in(self.0.name.cast(), directory, len) }
    }

    /// The address of the mount that `route` leads this walk to, if each step goes as it did before.
    ///
    /// # Safety
    ///
    /// `answer` and `route` are the `reached` and `route` of one trace, and none of that trace's keys
    /// had changed at some moment since this walk began. `route` outlives the RCU section.
    #[inline]
    pub(crate) unsafe fn follow(&self, answer: &LookupResult, route: &[u64]) -> Option<u64> {
        let answer = core::ptr::from_ref(answer).cast();
        // SAFETY: We are inside the hook. Freeing a dentry of the route changes a key first and then
        // waits for RCU, so they are all still allocated.
        let mount = unsafe { bindings::lookup_route_follow(answer, route.as_ptr().cast()) };
        (!mount.is_null()).then_some(mount as u64)
    }

    /// Has this walk traced as far as the offset `goal`, or to its end if that is 0, with the notes
    /// that `edit` makes of `blank`. Returns false if there is no memory for that.
    #[inline]
    pub(crate) fn trace(self, goal: usize, blank: N, edit: impl FnOnce(&mut N)) -> bool {
        // SAFETY: We are inside the hook, and `self` is consumed, so there is no trace yet.
        let trace = unsafe { bindings::lookup_trace_begin(self.0.flags, goal as u32) };
        if !trace.is_null() {
            // SAFETY: The trace is new, and nothing else uses it until the hook returns.
            edit(unsafe {
                notes_of::<N>(trace).write(blank);
                &mut *notes_of(trace)
            });
        }
        !trace.is_null()
    }
}

/// The guard of an RCU section that C has entered.
///
/// # Safety
///
/// The current task stays in that section for `'a`.
#[inline(always)]
pub(super) unsafe fn rcu_held<'a>() -> &'a rcu::Guard {
    static_assert!(size_of::<rcu::Guard>() == 0);
    // SAFETY: A guard has no bytes, and says only what the caller has promised. It is never dropped.
    unsafe { NonNull::dangling().as_ref() }
}

/// Where a trace keeps the cache's notes.
///
/// # Safety
///
/// `trace` is allocated.
pub(super) unsafe fn notes_of<N>(trace: *mut bindings::lookup_trace) -> *mut N {
    const ROOM: usize =
        size_of::<bindings::lookup_trace>() - core::mem::offset_of!(bindings::lookup_trace, data);
    build_assert!(size_of::<N>() <= ROOM && align_of::<N>() <= 8);
    // SAFETY: The field lies inside the allocation.
    unsafe { core::ptr::addr_of_mut!((*trace).data).cast() }
}
