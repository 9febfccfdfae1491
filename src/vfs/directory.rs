// SPDX-License-Identifier: GPL-2.0

//! A directory, and a read of one, as the listing hooks hand them out.

use super::{bindings, superblock};
use core::{marker::PhantomData, ptr};
use kernel::ffi::{c_char, c_int, c_uint};

/// One name in a directory.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Entry<'a> {
    pub(crate) name: &'a [u8],
    /// The position from which a read starts with this entry.
    pub(crate) cookie: i64,
    pub(crate) ino: u64,
    /// A `DT_*` value.
    pub(crate) kind: u8,
}

/// The magic numbers of some superblocks.
pub(crate) mod magic {
    use super::bindings;

    pub(crate) const EXT4: usize = bindings::EXT4_SUPER_MAGIC as usize;
    pub(crate) const XFS: usize = bindings::XFS_SUPER_MAGIC as usize;
    pub(crate) const BTRFS: usize = bindings::BTRFS_SUPER_MAGIC as usize;
}

/// A dentry that is, or is about to be, a directory.
///
/// # Invariants
///
/// The dentry is referenced for `'a`, and stays positive or negative.
#[derive(Clone, Copy)]
pub(crate) struct Dentry<'a>(*mut bindings::dentry, PhantomData<&'a ()>);

impl<'a> Dentry<'a> {
    /// # Safety
    ///
    /// The invariants hold for `raw`.
    pub(super) unsafe fn new(raw: *mut bindings::dentry) -> Self {
        Self(raw, PhantomData)
    }

    fn superblock(self) -> *mut bindings::super_block {
        // SAFETY: The dentry is valid, and this field never changes.
        unsafe { (*self.0).d_sb }
    }

    fn has_flag(self, flag: u32) -> bool {
        // SAFETY: The dentry is valid. This is `READ_ONCE`.
        unsafe { ptr::addr_of!((*self.0).d_flags).read_volatile() & flag != 0 }
    }

    /// Its address, which names no other directory until the `gone` hook has been told.
    pub(crate) fn key(self) -> u64 {
        self.0 as u64
    }

    /// Its superblock's magic number.
    pub(crate) fn magic(self) -> usize {
        // SAFETY: A dentry pins its superblock, and this field never changes.
        unsafe { (*self.superblock()).s_magic }
    }

    /// The name of its file system's driver.
    pub(crate) fn type_name(self) -> &'a [u8] {
        // SAFETY: A dentry pins its superblock.
        unsafe { superblock::type_name(self.superblock()) }
    }

    /// Whether the hooks hear of it.
    pub(crate) fn is_watched(self) -> bool {
        self.has_flag(bindings::PATHCACHE_LISTING_WATCHED)
    }

    /// Starts or stops hearing of it.
    pub(crate) fn watch(self, watched: bool) {
        // SAFETY: The dentry is valid, and hooks run without its spinlock.
        unsafe { bindings::listing_watch(self.0, watched) }
    }
}

/// A directory whose `i_rwsem` is held, though its file system may release that during a read.
///
/// # Invariants
///
/// The dentry is positive.
#[derive(Clone, Copy)]
pub(crate) struct Dir<'a>(Dentry<'a>);

impl<'a> core::ops::Deref for Dir<'a> {
    type Target = Dentry<'a>;

    fn deref(&self) -> &Dentry<'a> {
        &self.0
    }
}

impl Dir<'_> {
    /// # Safety
    ///
    /// `raw` is a directory, referenced for as long as the result is used.
    pub(super) unsafe fn new(raw: *mut bindings::dentry) -> Self {
        // SAFETY: A referenced directory does not become negative.
        Self(unsafe { Dentry::new(raw) })
    }

    fn raw(self) -> *mut bindings::dentry {
        self.0 .0
    }

    fn inode(self) -> *const bindings::inode {
        // SAFETY: The dentry is valid, and keeps its inode.
        unsafe { (*self.raw()).d_inode }
    }

    /// Its inode number.
    pub(crate) fn ino(self) -> u64 {
        // SAFETY: The inode is valid, and this field never changes.
        unsafe { (*self.inode()).i_ino as u64 }
    }

    /// Its size.
    pub(crate) fn size(self) -> u64 {
        // SAFETY: The inode is valid. This is `i_size_read` on a 64-bit machine.
        unsafe { ptr::addr_of!((*self.inode()).i_size).read_volatile() as u64 }
    }

    /// Its file system's block size.
    pub(crate) fn block_size(self) -> u64 {
        // SAFETY: The superblock is valid, and this field does not change after mounting.
        unsafe { (*self.superblock()).s_blocksize as u64 }
    }

    /// Whether it is encrypted or casefolded.
    pub(crate) fn transforms_names(self) -> bool {
        // SAFETY: The inode is valid. This is `READ_ONCE`.
        let flags = unsafe { ptr::addr_of!((*self.inode()).i_flags).read_volatile() };
        flags & (bindings::S_ENCRYPTED | bindings::S_CASEFOLD) != 0
    }

    /// Whether the dentry came from a file handle, and does not know its place in the tree yet.
    pub(crate) fn is_disconnected(self) -> bool {
        self.has_flag(bindings::PATHCACHE_DISCONNECTED)
    }

    /// Whether its file system has said that it is shutting down, as ext4 does.
    pub(crate) fn is_shut_down(self) -> bool {
        // SAFETY: The superblock is valid. This is `READ_ONCE`.
        let flags = unsafe { ptr::addr_of!((*self.superblock()).s_iflags).read_volatile() };
        flags & bindings::SB_I_LISTING_UNSAFE as usize != 0
    }

    /// Whether this is xfs, and it has been shut down.
    pub(crate) fn is_failed_xfs(self) -> bool {
        // SAFETY: The dentry is positive and referenced, and is on xfs.
        self.magic() == magic::XFS && unsafe { bindings::pathcache_xfs_failed(self.raw()) }
    }

    /// The `N` bytes at `offset` on its device, if they are in one block of the buffer cache.
    pub(crate) fn peek_device<const N: usize>(self, offset: usize) -> Option<[u8; N]> {
        let mut bytes = [0; N];
        let buffer = bytes.as_mut_ptr().cast();
        // SAFETY: The superblock is valid, and `N` bytes are writable.
        unsafe { bindings::pathcache_peek_device(self.superblock(), offset, buffer, N) }
            .then_some(bytes)
    }
}

/// How a read from the file system ended.
#[derive(Clone, Copy)]
pub(crate) struct Outcome {
    /// 0 or a negative error number.
    pub(crate) error: i32,
    /// The position of the next read.
    pub(crate) position: i64,
    /// An entry was turned down, so the end has not been reached.
    pub(crate) cut_short: bool,
}

/// A `dir_context` whose actor is a closure.
#[repr(C)]
struct Context<F> {
    raw: bindings::dir_context,
    cut_short: bool,
    accept: F,
}

impl<F: FnMut(Entry<'_>) -> bool> Context<F> {
    /// # Safety
    ///
    /// `context` is a `Self` that nothing else is using, and `name` has `len` bytes.
    unsafe extern "C" fn actor(
        context: *mut bindings::dir_context,
        name: *const c_char,
        len: c_int,
        cookie: i64,
        ino: u64,
        kind: c_uint,
    ) -> bool {
        // SAFETY: By this function's contract.
        let (context, name) = unsafe {
            let name = core::slice::from_raw_parts(name.cast(), len as usize);
            (&mut *context.cast::<Self>(), name)
        };
        let kind = kind as u8;
        let accepted = (context.accept)(Entry {
            name,
            cookie,
            ino,
            kind,
        });
        if !accepted {
            context.cut_short = true;
        }
        accepted
    }
}

/// One call of `iterate_dir`.
///
/// # Invariants
///
/// The pointers are the arguments of the `iterate` hook, which the current task is in for `'a`.
#[derive(Clone, Copy)]
pub(crate) struct Reading<'a> {
    file: *mut bindings::file,
    context: *mut bindings::dir_context,
    hook: PhantomData<&'a ()>,
}

impl<'a> Reading<'a> {
    /// # Safety
    ///
    /// The invariants hold for the arguments.
    pub(super) unsafe fn new(
        file: *mut bindings::file,
        context: *mut bindings::dir_context,
    ) -> Self {
        let hook = PhantomData;
        Self {
            file,
            context,
            hook,
        }
    }

    fn has_mode(self, mode: u32) -> bool {
        // SAFETY: The file is valid. This is `READ_ONCE`.
        unsafe { ptr::addr_of!((*self.file).f_mode).read_volatile() & mode != 0 }
    }

    /// The directory.
    pub(crate) fn dir(self) -> Dir<'a> {
        // SAFETY: The file pins its dentry, and `iterate_dir` has locked the inode.
        unsafe { Dir::new((*self.file).f_path.dentry) }
    }

    /// The open file's address.
    pub(crate) fn file_key(self) -> u64 {
        self.file as u64
    }

    /// Whether the reader wants positions that fit in 32 bits.
    pub(crate) fn is_narrow(self) -> bool {
        // SAFETY: Only reads the current task's state.
        let compat = cfg!(CONFIG_COMPAT) && unsafe { bindings::pathcache_in_compat_syscall() };
        compat || self.has_mode(bindings::PATHCACHE_32BITHASH)
    }

    /// Whether an earlier read of this file ended at position 0.
    pub(crate) fn has_stalled(self) -> bool {
        self.has_mode(bindings::PATHCACHE_DIR_STALLED)
    }

    /// Has the file system forget its cursor in this file before it next reads it.
    pub(crate) fn bypass(self) {
        // SAFETY: This is the file that the hook was called for.
        unsafe { bindings::listing_bypass(self.file) }
    }

    /// Where the reader stands.
    pub(crate) fn position(self) -> i64 {
        // SAFETY: The context is valid, and the current task's.
        unsafe { (*self.context).pos }
    }

    /// Moves the reader.
    pub(crate) fn seek(self, position: i64) {
        // SAFETY: The context is valid, and the current task's.
        unsafe { (*self.context).pos = position }
    }

    /// Moves the reader to `entry` and offers it that. Returns whether it was taken. May sleep.
    #[inline(always)]
    pub(crate) fn emit(self, entry: Entry<'_>) -> bool {
        self.seek(entry.cookie);
        let (name, len) = (entry.name.as_ptr().cast(), entry.name.len() as c_int);
        let (cookie, ino, kind) = (entry.cookie, entry.ino, entry.kind.into());
        // SAFETY: This is `dir_emit`. Each context has an actor, and the name is a slice.
        unsafe {
            let actor = (*self.context).actor.unwrap_unchecked();
            actor(self.context, name, len, cookie, ino, kind)
        }
    }

    /// Reads from the file system at `position` for as long as `accept` agrees. May sleep.
    pub(crate) fn ask<F: FnMut(Entry<'_>) -> bool>(self, position: i64, accept: F) -> Outcome {
        let mut context = Context {
            raw: bindings::dir_context {
                actor: Some(Context::<F>::actor),
                pos: position,
            },
            cut_short: false,
            accept,
        };
        let raw = ptr::from_mut(&mut context).cast();
        // SAFETY: This is the hook's file, and the context starts with a `dir_context` whose actor
        // expects just this type.
        let error = unsafe { bindings::listing_read(self.file, raw) };
        Outcome {
            error,
            position: context.raw.pos,
            cut_short: context.cut_short,
        }
    }

    /// Lets the file system answer the reader, and shows `observe` each entry that is taken.
    pub(crate) fn pass_on(self, mut observe: impl FnMut(Entry<'_>)) -> Outcome {
        let outcome = self.ask(self.position(), move |entry| {
            let taken = self.emit(entry);
            if taken {
                observe(entry);
            }
            taken
        });
        self.seek(outcome.position);
        outcome
    }
}
