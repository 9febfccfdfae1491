// SPDX-License-Identifier: GPL-2.0

//! Registration with the shim's lookup hooks, and the calls that come back through them.

use super::{
    bindings,
    cred::Cred,
    scan::scan,
    superblock,
    sys::Rcu,
    types::{flags, Answer, Place, Stop, Trace},
    walk::{self, Walk},
};
use core::{
    marker::PhantomData,
    mem::{offset_of, size_of},
    ptr,
    sync::atomic::{AtomicPtr, Ordering::Relaxed},
};
use kernel::{error::to_result, prelude::*, static_assert, sync::Arc};

/// The version of the shim that this file is written for.
const VERSION: u32 = 1;

const _: () = assert!(
    bindings::LOOKUP_HOOKS_VERSION == VERSION,
    "this kernel has another version of the shim: apply the patches/ that came with this module"
);

/// How many kinds of change there are. They are numbered as in `enum lookup_change`.
pub(crate) const CHANGES: usize = bindings::LOOKUP_CHANGE_POLICY as usize + 1;

static_assert!(size_of::<Place>() == size_of::<bindings::path>());
static_assert!(offset_of!(Place, dentry) == offset_of!(bindings::path, dentry));
static_assert!(size_of::<Answer>() == size_of::<bindings::lookup_result>());
static_assert!(offset_of!(Answer, error) == offset_of!(bindings::lookup_result, error));
static_assert!(offset_of!(Answer, guarded) == offset_of!(bindings::lookup_result, guarded));
static_assert!(flags::PARENT == bindings::LOOKUP_PARENT);
static_assert!(flags::LAST == bindings::LOOKUP_FOLLOW | bindings::LOOKUP_DIRECTORY);
static_assert!(
    flags::RESOLVE
        == bindings::LOOKUP_NO_SYMLINKS
            | bindings::LOOKUP_NO_MAGICLINKS
            | bindings::LOOKUP_NO_XDEV
            | bindings::LOOKUP_IS_SCOPED
            | bindings::LOOKUP_CACHED
);

/// A cache of path walks. No method may sleep.
///
/// # Safety
///
/// The kernel follows the addresses in an answer. [`Self::lookup`] must return only the `reached` of
/// a trace that was passed to [`Self::traced`], whose `resume` is an offset that the two pathnames
/// agree up to, and only if, at some moment during the call, [`Self::changing`] had not returned for
/// any key of that trace since [`Self::depend`] was told of it.
pub(crate) unsafe trait LookupHooks: Send + Sync {
    /// What is noted down during a trace.
    type Notes: Copy;

    /// Answers a walk, or asks for it to be traced, or neither.
    fn lookup<'a>(&'a self, walk: Walk<'a, Self::Notes>) -> Option<&'a Answer>;
    /// Whether walks on a file system of this type can be replayed.
    fn admits(type_name: &[u8]) -> bool;
    /// A traced walk is about to rely on `key`. Returns false if the notes are full.
    fn depend(&self, notes: &mut Self::Notes, key: u64) -> bool;
    /// A trace has ended.
    fn traced(&self, rcu: &Rcu, cred: &Cred, trace: &Trace<'_>, notes: &Self::Notes);
    /// What `key` names is about to undergo a change of the kind numbered `change`.
    fn changing(&self, change: usize, key: u64);
}

/// The registered cache. Set before the shim can call, and cleared after.
static CACHE: AtomicPtr<()> = AtomicPtr::new(ptr::null_mut());

/// While this lives, the shim calls a `T`. Dropping it waits for calls in progress.
pub(crate) struct Registration<T: LookupHooks>(
    #[expect(dead_code, reason = "CACHE points at it")] Arc<T>,
);

impl<T: LookupHooks> Registration<T> {
    /// Installs `cache`.
    pub(crate) fn register(cache: Arc<T>) -> Result<Self> {
        let raw = ptr::from_ref::<T>(&cache).cast_mut().cast();
        CACHE
            .compare_exchange(ptr::null_mut(), raw, Relaxed, Relaxed)
            .map_err(|_| EBUSY)?;
        // SAFETY: The table is constant, and `CACHE` stays a valid `T` until `drop` has unregistered.
        to_result(unsafe { bindings::lookup_hooks_register(Table::<T>::address()) })
            .inspect_err(|_| CACHE.store(ptr::null_mut(), Relaxed))?;
        Ok(Self(cache))
    }
}

impl<T: LookupHooks> Drop for Registration<T> {
    fn drop(&mut self) {
        // SAFETY: `register` succeeded with this table.
        unsafe { bindings::lookup_hooks_unregister(Table::<T>::address()) };
        CACHE.store(ptr::null_mut(), Relaxed);
    }
}

/// The names of the active LSMs that take part in path walks. A name may come more than once.
pub(crate) fn walk_lsms() -> impl Iterator<Item = &'static CStr> {
    // SAFETY: Any index may be asked for.
    (0..u32::MAX)
        .map(|index| unsafe { bindings::security_walk_lsm(index) })
        .take_while(|name| !name.is_null())
        // SAFETY: An LSM's name is a constant C string in the kernel's image.
        .map(|name| unsafe { CStr::from_char_ptr(name) })
}

/// Whether SELinux is changing its policy, or a BPF program is attached to a walk's LSM hooks.
pub(crate) fn policy_unsettled() -> bool {
    // SAFETY: Only reads an atomic counter.
    unsafe { bindings::lookup_policy_unsettled() }
}

fn stop_from(raw: bindings::lookup_stop) -> Option<Stop> {
    Some(match raw {
        bindings::LOOKUP_STOP_NONE => return None,
        bindings::LOOKUP_STOP_FILESYSTEM => Stop::Filesystem,
        bindings::LOOKUP_STOP_CAPABILITY => Stop::Capability,
        bindings::LOOKUP_STOP_AUDIT => Stop::Audit,
        bindings::LOOKUP_STOP_POLICY => Stop::Policy,
        bindings::LOOKUP_STOP_SYMLINK => Stop::Symlink,
        bindings::LOOKUP_STOP_FULL => Stop::Full,
        bindings::LOOKUP_STOP_RACE => Stop::Race,
        _ => Stop::Error,
    })
}

/// The C entry points for a `T`.
struct Table<T>(PhantomData<T>);

impl<T: LookupHooks> Table<T> {
    /// Not inlined, so that the constant has one address.
    #[inline(never)]
    fn address() -> &'static bindings::lookup_hooks {
        &bindings::lookup_hooks {
            version: VERSION,
            lookup: Some(Self::lookup),
            admits: Some(Self::admits),
            depend: Some(Self::depend),
            traced: Some(Self::traced),
            changing: Some(Self::changing),
        }
    }

    /// # Safety
    ///
    /// The current task is inside one of this table's hooks for `'a`.
    #[inline(always)]
    unsafe fn cache<'a>() -> &'a T {
        // SAFETY: The table is registered, so `CACHE` is a `T`, and unregistering waits for us.
        unsafe { &*CACHE.load(Relaxed).cast() }
    }

    /// # Safety
    ///
    /// Only the shim calls this, as `lookup_hooks::lookup`.
    unsafe extern "C" fn lookup(
        start: *const bindings::path,
        name: *const u8,
        flags: u32,
        cred: *const bindings::cred,
    ) -> *const bindings::lookup_result {
        // SAFETY: This is the hook, and these are its arguments.
        let (cache, walk) = unsafe { (Self::cache(), Walk::new(start, name, flags, cred)) };
        let answer = cache.lookup(walk);
        answer.map_or(ptr::null(), |answer| ptr::from_ref(answer).cast())
    }

    /// # Safety
    ///
    /// Only the shim calls this, as `lookup_hooks::admits`.
    unsafe extern "C" fn admits(superblock: *const bindings::super_block) -> bool {
        // SAFETY: RCU keeps the superblock valid during the call.
        T::admits(unsafe { superblock::type_name(superblock) })
    }

    /// # Safety
    ///
    /// Only the shim calls this, as `lookup_hooks::depend`.
    unsafe extern "C" fn depend(trace: *mut bindings::lookup_trace, key: usize) -> bool {
        // SAFETY: This is a hook. The trace belongs to the current task, and was begun under this
        // registration, by `Walk::trace`, which wrote the notes.
        let (cache, notes) = unsafe { (Self::cache(), &mut *walk::notes_of(trace)) };
        cache.depend(notes, key as u64)
    }

    /// # Safety
    ///
    /// Only the shim calls this, as `lookup_hooks::traced`.
    unsafe extern "C" fn traced(raw: *mut bindings::lookup_trace, cred: *const bindings::cred) {
        // SAFETY: As in `depend`. The hook runs under RCU, with the current task's creds.
        let (cache, notes, rcu, cred) = unsafe {
            let notes = &*walk::notes_of(raw);
            (Self::cache(), notes, Rcu::assume(), &*cred.cast())
        };
        // SAFETY: The shim is done writing the trace. The layouts are asserted above. It follows at
        // most as many links as `guards` has room for. The name is the one that `lookup` was given.
        let trace = unsafe {
            let reached: Answer = ptr::addr_of!((*raw).reached).cast::<Answer>().read();
            let guards = ptr::addr_of!((*raw).guards).cast();
            Trace {
                start: ptr::addr_of!((*raw).start).cast::<Place>().read(),
                name: scan((*raw).name.cast(), |_, _| ()),
                flags: (*raw).flags,
                goal: (*raw).goal as usize,
                stop: stop_from((*raw).stop),
                left_rcu: (*raw).left_rcu,
                outcome: ptr::addr_of!((*raw).outcome).cast::<Answer>().read(),
                guards: core::slice::from_raw_parts(guards, reached.guard_words()),
                reached,
            }
        };
        cache.traced(rcu, cred, &trace, notes);
    }

    /// # Safety
    ///
    /// Only the shim calls this, as `lookup_hooks::changing`.
    unsafe extern "C" fn changing(change: bindings::lookup_change, key: usize) {
        // SAFETY: This is a hook.
        unsafe { Self::cache() }.changing(change as usize, key as u64);
    }
}
