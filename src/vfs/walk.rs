// SPDX-License-Identifier: GPL-2.0

//! A path walk that is about to begin.

use super::{
    bindings,
    cred::Cred,
    scan::scan,
    sys::Rcu,
    types::{Answer, Name, Place},
};
use core::{marker::PhantomData, mem::size_of};

/// The walk that the shim is asking about. `N` is what the cache notes down during a trace.
///
/// # Invariants
///
/// The current task is inside `lookup_hooks::lookup` for `'a`, and the fields are its arguments.
pub(crate) struct Walk<'a, N> {
    start: &'a Place,
    name: *const u64,
    flags: u32,
    cred: &'a Cred,
    _notes: PhantomData<N>,
}

impl<'a, N: Copy> Walk<'a, N> {
    /// # Safety
    ///
    /// The arguments are those of the current call of `lookup_hooks::lookup`, which lasts for `'a`.
    /// No other `Walk` is made of them, and the other hooks read a trace's data as an `N`.
    #[inline(always)]
    pub(super) unsafe fn new(
        start: *const bindings::path,
        name: *const u8,
        flags: u32,
        cred: *const bindings::cred,
    ) -> Self {
        // SAFETY: Both are valid and unchanged during the call, and have these layouts.
        let (start, cred) = unsafe { (&*start.cast(), &*cred.cast()) };
        Self {
            start,
            name: name.cast(),
            flags,
            cred,
            _notes: PhantomData,
        }
    }

    /// The RCU section that the walk runs in.
    #[inline(always)]
    pub(crate) fn rcu(&self) -> &'a Rcu {
        // SAFETY: The hook is called under `rcu_read_lock`.
        unsafe { Rcu::assume() }
    }

    /// The root, the working directory, or a directory given by descriptor.
    #[inline(always)]
    pub(crate) fn start(&self) -> &'a Place {
        self.start
    }

    /// The lookup flags.
    #[inline(always)]
    pub(crate) fn flags(&self) -> u32 {
        self.flags
    }

    /// Who is walking.
    #[inline(always)]
    pub(crate) fn cred(&self) -> &'a Cred {
        self.cred
    }

    /// Measures the pathname, and shows `visit` each full word, with its index, on the way.
    #[inline(always)]
    pub(crate) fn scan(&self, visit: impl FnMut(usize, u64)) -> Name<'a> {
        // SAFETY: The shim passes such a name, and it does not change during the walk.
        unsafe { scan(self.name, visit) }
    }

    /// Whether a guarded answer holds for this walk: the root is the same, no symlink's atime is
    /// due, and the symlink budget suffices.
    ///
    /// # Safety
    ///
    /// `answer` and `guards` are the `reached` and `guards` of one trace, and none of that trace's
    /// keys had changed at some moment since this walk began.
    #[inline]
    pub(crate) unsafe fn accepts(&self, answer: &Answer, guards: &[u64]) -> bool {
        let answer = core::ptr::from_ref(answer).cast();
        // SAFETY: We are inside the hook. Freeing a guard's dentry or mount changes a key first and
        // then waits for RCU, so they are all still allocated.
        unsafe { bindings::lookup_result_applies(answer, guards.as_ptr().cast()) }
    }

    /// Has this walk traced as far as the offset `goal`, or to its end if that is 0. Returns false
    /// if there is no memory for that. The hook must then return no answer.
    pub(crate) fn trace(self, goal: usize, notes: impl FnOnce() -> N) -> bool {
        // SAFETY: We are inside the hook, and `self` is consumed, so there is no trace yet.
        let trace = unsafe { bindings::lookup_trace_begin(self.flags, goal as u32) };
        if !trace.is_null() {
            // SAFETY: The trace is new, and nothing else uses it until the hook returns.
            unsafe { notes_of::<N>(trace).write(notes()) };
        }
        !trace.is_null()
    }
}

/// Where a trace keeps the cache's notes.
///
/// # Safety
///
/// `trace` is allocated.
pub(super) unsafe fn notes_of<N>(trace: *mut bindings::lookup_trace) -> *mut N {
    const ROOM: usize =
        size_of::<bindings::lookup_trace>() - core::mem::offset_of!(bindings::lookup_trace, data);
    kernel::build_assert!(size_of::<N>() <= ROOM && core::mem::align_of::<N>() <= 8);
    // SAFETY: The field lies inside the allocation.
    unsafe { core::ptr::addr_of_mut!((*trace).data).cast() }
}
