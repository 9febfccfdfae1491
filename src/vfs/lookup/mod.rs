// SPDX-License-Identifier: GPL-2.0

//! Registration with the shim's lookup hooks, and the calls that come back through them.

pub(crate) mod cred;
pub(crate) mod lsm;
pub(crate) mod types;
pub(crate) mod walk;

use super::{
    name::scan,
    registration::{require_version, HookData, Registration},
};
use crate::sys::bindings;
use core::{marker::PhantomData, mem::offset_of, ptr};
use cred::Cred;
use kernel::{prelude::*, sync::rcu};
use types::{LookupPace, LookupResult, LookupStop, LookupTrace, Start, STEP_WORDS};
use walk::{Arguments, Walk};

/// The version of the shim that this file is written for.
const VERSION: u32 = 2;

const _: () = require_version(bindings::LOOKUP_HOOKS_VERSION, VERSION);

/// How many kinds of change there are. They are numbered as in `enum lookup_change`.
pub(crate) const CHANGES: usize = bindings::LOOKUP_CHANGE_FAILURE as usize + 1;

static_assert!(size_of::<LookupPace>() == size_of::<bindings::lookup_pace>());
static_assert!(offset_of!(LookupPace, skip) == offset_of!(bindings::lookup_pace, skip));
static_assert!(STEP_WORDS * 8 == size_of::<bindings::lookup_step>());
static_assert!(size_of::<LookupResult>() == size_of::<bindings::lookup_result>());

/// Asserts that these fields lie where they do in `struct lookup_result`.
macro_rules! same_offsets {
    ($($field:ident)*) => {
        $(static_assert!(
            offset_of!(LookupResult, $field) == offset_of!(bindings::lookup_result, $field)
        );)*
    };
}
same_offsets!(dentry inode seq error resume nr_steps nr_links flags left_rcu privileged);

// `scan` reads a pathname as such words, and an address is kept in a `u64`.
static_assert!(cfg!(target_endian = "little") && usize::BITS == 64);

/// A cache of path walks. No method may sleep.
///
/// # Safety
///
/// The kernel follows the addresses in an answer. [`Self::lookup`] must return only the `reached` of
/// a trace that was passed to [`Self::traced`], whose `resume` is an offset that the two pathnames
/// agree up to, and only if, at some moment during the call, [`Self::changing`] had not returned for
/// any key of that trace since [`Self::depend`] was told of it. The keys of a trace include those of
/// the answer that it went on from. An answer with a route must be the last that [`Walk::follow`]
/// has accepted for the walk. One that ends the walk without an error must come with no trace.
pub(crate) unsafe trait LookupHooks: Send + Sync {
    /// What is noted down during a trace.
    type Notes: Copy;

    /// Answers a walk, and perhaps asks for the rest of it to be traced.
    fn lookup<'a>(&'a self, walk: Walk<'a, Self::Notes>) -> Option<&'a LookupResult>;
    /// A traced walk is about to rely on `key`. Returns false if the notes are full.
    fn depend(&self, notes: &mut Self::Notes, key: u64) -> bool;
    /// A trace has ended, of a walk made `by` these creds on the CPU with this pace.
    fn traced(
        &self,
        rcu: &rcu::Guard,
        trace: &LookupTrace<'_>,
        notes: &Self::Notes,
        by: (&Cred, &LookupPace),
    );
    /// What `key` names is about to undergo a change of the kind numbered `change`. Any context
    /// may be the caller's.
    fn changing(&self, change: usize, key: u64);
}

static CACHE: HookData = HookData::vacant();

/// Installs `cache`.
pub(crate) fn register<T: LookupHooks>(cache: T) -> impl PinInit<Registration<T>, Error> {
    // SAFETY: Both calls name one constant table, and the second waits for its hooks to return.
    unsafe {
        Registration::new(
            &CACHE,
            cache,
            || bindings::lookup_hooks_register(Table::<T>::address()),
            || bindings::lookup_hooks_unregister(Table::<T>::address()),
        )
    }
}

/// Has each CPU ask the cache at its next walk, and start its [`LookupPace`] afresh.
pub(crate) fn reset_pace() {
    // SAFETY: Only stores to per-CPU words that are accessed atomically.
    unsafe { bindings::lookup_pace_reset() }
}

fn stop_from(raw: bindings::lookup_stop) -> Option<LookupStop> {
    Some(match raw {
        bindings::LOOKUP_STOP_NONE => return None,
        bindings::LOOKUP_STOP_FILESYSTEM => LookupStop::Filesystem,
        bindings::LOOKUP_STOP_CAPABILITY => LookupStop::Capability,
        bindings::LOOKUP_STOP_AUDIT => LookupStop::Audit,
        bindings::LOOKUP_STOP_POLICY => LookupStop::Policy,
        bindings::LOOKUP_STOP_SYMLINK => LookupStop::Symlink,
        bindings::LOOKUP_STOP_FULL => LookupStop::Full,
        bindings::LOOKUP_STOP_RACE => LookupStop::Race,
        bindings::LOOKUP_STOP_COLD => LookupStop::Cold,
        _ => LookupStop::Error,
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
            depend: Some(Self::depend),
            traced: Some(Self::traced),
            changing: Some(Self::changing),
        }
    }

    /// # Safety
    ///
    /// The current task is inside one of this table's hooks for `'a`.
    unsafe fn cache<'a>() -> &'a T {
        // SAFETY: Only `register::<T>` hands this table to the shim.
        unsafe { CACHE.get() }
    }

    /// # Safety
    ///
    /// Only the shim calls this, as `lookup_hooks::lookup`.
    unsafe extern "C" fn lookup(
        dentry: *const bindings::dentry,
        idmap: *const bindings::mnt_idmap,
        name: *const u8,
        flags: u32,
        cred: *const bindings::cred,
        pace: *mut bindings::lookup_pace,
    ) -> *const bindings::lookup_result {
        let (dentry, idmap) = (dentry as u64, idmap as u64);
        let arguments = Arguments {
            start: Start { dentry, idmap },
            name,
            flags,
            cred,
            pace,
        };
        // SAFETY: Only `register::<T>` hands this table to the shim, which lets a grace period pass
        // before it calls this hook, under RCU.
        let cache: &T = unsafe { CACHE.get_settled() };
        // SAFETY: This is the hook, and these are its arguments.
        let walk = unsafe { Walk::new(&arguments) };
        let answer = cache.lookup(walk);
        answer.map_or(ptr::null(), |answer| ptr::from_ref(answer).cast())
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
    unsafe extern "C" fn traced(
        raw: *mut bindings::lookup_trace,
        cred: *const bindings::cred,
        pace: *mut bindings::lookup_pace,
    ) {
        // SAFETY: As in `depend`. The hook runs under RCU, with the current task's creds and a pace
        // like that of `Walk::pace`.
        let (cache, notes, rcu, by) = unsafe {
            let (notes, by) = (&*walk::notes_of(raw), (&*cred.cast(), &*pace.cast()));
            (Self::cache(), notes, walk::rcu_held(), by)
        };
        // SAFETY: The shim is done writing the trace. The layouts are asserted above. It has written
        // the steps that `reached` counts. The name is the one that `lookup` was given.
        let trace = unsafe {
            let reached: LookupResult = ptr::addr_of!((*raw).reached).cast::<LookupResult>().read();
            let route = ptr::addr_of!((*raw).route).cast();
            let (dentry, idmap) = ((*raw).start.dentry as u64, (*raw).idmap as u64);
            LookupTrace {
                start: Start { dentry, idmap },
                mounts: ((*raw).start.mnt as u64, (*raw).mnt as u64),
                name: scan((*raw).name.cast(), |_, _| ()),
                flags: (*raw).flags,
                goal: (*raw).goal as usize,
                stop: stop_from((*raw).stop),
                outcome: ptr::addr_of!((*raw).outcome).cast::<LookupResult>().read(),
                route: core::slice::from_raw_parts(route, reached.route_words()),
                reached,
            }
        };
        cache.traced(rcu, &trace, notes, by);
    }

    /// # Safety
    ///
    /// Only the shim calls this, as `lookup_hooks::changing`.
    unsafe extern "C" fn changing(change: u32, key: usize) {
        // SAFETY: This is a hook.
        unsafe { Self::cache() }.changing(change as usize, key as u64);
    }
}
