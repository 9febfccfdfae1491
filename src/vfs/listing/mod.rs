// SPDX-License-Identifier: GPL-2.0

//! Registration with the shim's listing hooks, and the calls that come back through them.

mod directory;
mod types;

pub(crate) use {directory::*, types::*};

use super::registration::{require_version, HookData, Registration};
use crate::sys::bindings;
use core::{marker::PhantomData, ptr};
use kernel::prelude::*;

/// The version of the shim that this file is written for.
const VERSION: u32 = 4;

const _: () = require_version(bindings::LISTING_HOOKS_VERSION, VERSION);

/// A cache of whole directories. `<linux/listing_hooks.h>` says when each method is called.
pub(crate) trait ListingHooks: Send + Sync {
    /// Answers a read, with 0 or a negative error number, or leaves it to the file system.
    fn iterate(&self, reading: Reading<'_>) -> Option<i32>;
    /// `name` is about to be looked up in `dir`.
    fn lookup(&self, dir: Dir<'_>, view: ListingView, name: &[u8]) -> ListingAnswer;
    /// The file system has `found` `name`, or else made a negative dentry for it.
    fn looked_up(&self, dir: Dir<'_>, view: ListingView, name: &[u8], found: bool);
    /// `dentry` is about to become an empty directory.
    fn making(&self, dentry: Dentry<'_>, view: ListingView);
    /// `dir` has gained `name`.
    fn added(&self, dir: Dir<'_>, name: &[u8], target: Option<Target>);
    /// `dir` has lost `name`.
    fn removed(&self, dir: Dir<'_>, name: &[u8]);
    /// `dir` has a new parent.
    fn moved(&self, dir: Dir<'_>);
    /// A change to `dir` failed with the negative `error`.
    fn failed(&self, dir: Dir<'_>, error: i32);
    /// `key` no longer names a directory. Must not wait for memory.
    fn gone(&self, key: u64);
}

static CACHE: HookData = HookData::vacant();

/// Installs `cache`.
pub(crate) fn register<T: ListingHooks>(cache: T) -> impl PinInit<Registration<T>, Error> {
    // SAFETY: Both calls name one constant table, and the second waits for its hooks to return.
    unsafe {
        Registration::new(
            &CACHE,
            cache,
            || bindings::listing_hooks_register(Table::<T>::address()),
            || bindings::listing_hooks_unregister(Table::<T>::address()),
        )
    }
}

/// # Safety
///
/// `name` is a dentry's name, and its parent is locked for `'a`.
unsafe fn bytes_of<'a>(name: *const bindings::qstr) -> &'a [u8] {
    // SAFETY: Only a rename changes the name, and both arms of the union are plain integers.
    unsafe {
        let len = (*name).__bindgen_anon_1.__bindgen_anon_1.len;
        core::slice::from_raw_parts((*name).name, len as usize)
    }
}

/// The C entry points for a `T`.
struct Table<T>(PhantomData<T>);

impl<T: ListingHooks> Table<T> {
    /// Not inlined, so that the constant has one address.
    #[inline(never)]
    fn address() -> &'static bindings::listing_hooks {
        &bindings::listing_hooks {
            version: VERSION,
            iterate: Some(Self::iterate),
            lookup: Some(Self::lookup),
            looked_up: Some(Self::looked_up),
            making: Some(Self::making),
            added: Some(Self::added),
            removed: Some(Self::removed),
            moved: Some(Self::moved),
            failed: Some(Self::failed),
            gone: Some(Self::gone),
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
    /// Only the shim calls this, as `listing_hooks::iterate`.
    unsafe extern "C" fn iterate(
        file: *mut bindings::file,
        context: *mut bindings::dir_context,
        view: *const bindings::listing_view,
        result: *mut c_int,
    ) -> bool {
        // SAFETY: This is the hook, and these are its arguments.
        let (cache, reading) = unsafe {
            (
                Self::cache(),
                Reading::new(file, context, ListingView::read(view)),
            )
        };
        let Some(error) = cache.iterate(reading) else {
            return false;
        };
        // SAFETY: The shim passes a writable `int`.
        unsafe { result.write(error) };
        true
    }

    /// # Safety
    ///
    /// Only the shim calls this, as `listing_hooks::lookup`.
    unsafe extern "C" fn lookup(
        dir: *mut bindings::dentry,
        name: *const bindings::qstr,
        view: *const bindings::listing_view,
    ) -> u32 {
        // SAFETY: This is a hook, called with the directory locked.
        unsafe {
            Self::cache().lookup(Dir::new(dir), ListingView::read(view), bytes_of(name)) as u32
        }
    }

    /// # Safety
    ///
    /// Only the shim calls this, as `listing_hooks::looked_up`.
    unsafe extern "C" fn looked_up(
        dir: *mut bindings::dentry,
        name: *const bindings::qstr,
        view: *const bindings::listing_view,
        found: bool,
    ) {
        // SAFETY: This is a hook, called with the directory locked.
        unsafe {
            Self::cache().looked_up(
                Dir::new(dir),
                ListingView::read(view),
                bytes_of(name),
                found,
            )
        }
    }

    /// # Safety
    ///
    /// Only the shim calls this, as `listing_hooks::making`.
    unsafe extern "C" fn making(
        dentry: *mut bindings::dentry,
        view: *const bindings::listing_view,
    ) {
        // SAFETY: This is a hook. The dentry is referenced, and its parent's lock keeps it negative.
        unsafe { Self::cache().making(Dentry::new(dentry), ListingView::read(view)) }
    }

    /// # Safety
    ///
    /// Only the shim calls this, as `listing_hooks::added`.
    unsafe extern "C" fn added(
        dir: *mut bindings::dentry,
        name: *const bindings::qstr,
        inode: *const bindings::inode,
    ) {
        // SAFETY: The inode is null or referenced, and its number and type never change.
        let target = (!inode.is_null()).then(|| unsafe {
            Target {
                ino: inode_number(inode),
                kind: (ptr::addr_of!((*inode).i_mode).read_volatile() >> bindings::S_DT_SHIFT)
                    as u8,
            }
        });
        // SAFETY: This is a hook, called with the directory locked.
        unsafe { Self::cache().added(Dir::new(dir), bytes_of(name), target) }
    }

    /// # Safety
    ///
    /// Only the shim calls this, as `listing_hooks::removed`.
    unsafe extern "C" fn removed(dir: *mut bindings::dentry, name: *const bindings::qstr) {
        // SAFETY: This is a hook, called with the directory locked.
        unsafe { Self::cache().removed(Dir::new(dir), bytes_of(name)) }
    }

    /// # Safety
    ///
    /// Only the shim calls this, as `listing_hooks::moved`.
    unsafe extern "C" fn moved(dir: *mut bindings::dentry) {
        // SAFETY: This is a hook, called with the directory locked.
        unsafe { Self::cache().moved(Dir::new(dir)) }
    }

    /// # Safety
    ///
    /// Only the shim calls this, as `listing_hooks::failed`.
    unsafe extern "C" fn failed(dir: *mut bindings::dentry, error: c_int) {
        // SAFETY: This is a hook, called with the directory locked.
        unsafe { Self::cache().failed(Dir::new(dir), error) }
    }

    /// # Safety
    ///
    /// Only the shim calls this, as `listing_hooks::gone`.
    unsafe extern "C" fn gone(dir: *const bindings::dentry) {
        // SAFETY: This is a hook.
        unsafe { Self::cache() }.gone(dir as u64);
    }
}
