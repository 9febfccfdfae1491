// SPDX-License-Identifier: GPL-2.0

//! A directory, and a read of one, as the listing hooks hand them out.

use super::types::{Dirent, ListingView, Outcome, NAME_MAX};
use crate::sys::bindings;
use core::{marker::PhantomData, ptr};
use kernel::prelude::*;

// The flags that are tested fit in a `ListingView`, which takes two words of each directory.
static_assert!(
    (bindings::NAMECACHE_STABLE_POSITIONS | bindings::NAMECACHE_APPENDS) >> u8::BITS == 0
);
static_assert!(size_of::<ListingView>() == 16);

impl ListingView {
    /// # Safety
    ///
    /// `raw` is valid.
    #[inline(always)]
    pub(super) unsafe fn read(raw: *const bindings::listing_view) -> Self {
        // SAFETY: By this function's contract.
        let raw = unsafe { &*raw };
        // The pattern is exhaustive, so that a new field stops the build.
        let bindings::listing_view {
            epoch,
            flags,
            layout,
            searches_apart,
        } = *raw;
        Self {
            epoch,
            layout,
            searches_apart,
            flags: flags as u8,
        }
    }
}

/// # Safety
///
/// `inode` is valid.
#[allow(clippy::unnecessary_cast, reason = "it is a `long` on older kernels")]
pub(super) unsafe fn inode_number(inode: *const bindings::inode) -> u64 {
    // SAFETY: By this function's contract, and the field never changes.
    unsafe { (*inode).i_ino as u64 }
}

/// A dentry that is, or is about to be, a directory.
///
/// # Invariants
///
/// The dentry is referenced for `'a`, and stays positive or negative.
#[derive(Clone, Copy)]
pub(crate) struct Dentry<'a>(*mut bindings::dentry, PhantomData<&'a ()>);

impl Dentry<'_> {
    /// # Safety
    ///
    /// The invariants hold for `raw`.
    pub(super) unsafe fn new(raw: *mut bindings::dentry) -> Self {
        // INVARIANT: By this function's contract.
        Self(raw, PhantomData)
    }

    /// Its address, which names no other directory until the `gone` hook has been told.
    pub(crate) fn key(self) -> u64 {
        self.0 as u64
    }

    /// Whether the hooks hear of it.
    pub(crate) fn is_watched(self) -> bool {
        // SAFETY: The dentry is valid. This is `READ_ONCE`.
        let flags = unsafe { ptr::addr_of!((*self.0).d_flags).read_volatile() };
        flags & bindings::PATHCACHE_LISTING_WATCHED != 0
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
    /// `raw` is a directory whose file system has opted in. It is referenced, and its `i_rwsem` is
    /// held, for as long as the result is used.
    pub(super) unsafe fn new(raw: *mut bindings::dentry) -> Self {
        // INVARIANT: By this function's contract, the dentry is a directory's.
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
        // SAFETY: The dentry keeps its inode.
        unsafe { inode_number(self.inode()) }
    }

    /// Its size.
    pub(crate) fn size(self) -> u64 {
        // SAFETY: The inode is valid. This is `i_size_read` on a 64-bit machine.
        unsafe { ptr::addr_of!((*self.inode()).i_size).read_volatile() as u64 }
    }

    /// Its file system's block size.
    pub(crate) fn block_size(self) -> u64 {
        // SAFETY: A dentry pins its superblock, and this field does not change after mounting.
        unsafe { (*(*self.raw()).d_sb).s_blocksize as u64 }
    }

    /// Whether it is encrypted or casefolded.
    pub(crate) fn transforms_names(self) -> bool {
        // SAFETY: The inode is valid. This is `READ_ONCE`.
        let flags = unsafe { ptr::addr_of!((*self.inode()).i_flags).read_volatile() };
        flags & (bindings::S_ENCRYPTED | bindings::S_CASEFOLD) != 0
    }

    /// What `name` adds to the sum for [`Self::search_agrees`].
    pub(crate) fn search_term(self, name: &[u8]) -> u64 {
        let len = name.len().min(NAME_MAX) as c_int;
        let bytes = name.as_ptr().cast();
        // SAFETY: As in `search_agrees`, and the slice has `len` bytes, at most `NAME_MAX`.
        unsafe { bindings::listing_search_term(self.raw(), bytes, len) }
    }

    /// Whether the file system's search would find no name but those whose terms add up to `sum`.
    /// May sleep.
    pub(crate) fn search_agrees(self, sum: u64) -> bool {
        // SAFETY: The directory is locked, and only one whose file system has opted in is watched.
        unsafe { bindings::listing_search_agrees(self.raw(), sum) }
    }
}

/// A `dir_context` whose actor is a closure.
#[repr(C)]
struct DirContext<F> {
    raw: bindings::dir_context,
    cut_short: bool,
    accept: F,
}

impl<F: FnMut(Dirent<'_>) -> bool> DirContext<F> {
    /// # Safety
    ///
    /// `context` is a `Self` that nothing else is using, and `name` has `len` bytes.
    unsafe extern "C" fn actor(
        context: *mut bindings::dir_context,
        name: *const c_char,
        len: c_int,
        position: i64,
        ino: u64,
        kind: c_uint,
    ) -> bool {
        // SAFETY: By this function's contract.
        let (context, name) = unsafe {
            let name = core::slice::from_raw_parts(name.cast(), len as usize);
            (&mut *context.cast::<Self>(), name)
        };
        let kind = kind as u8;
        let accepted = (context.accept)(Dirent {
            name,
            position,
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
    view: ListingView,
    hook: PhantomData<&'a ()>,
}

impl<'a> Reading<'a> {
    /// # Safety
    ///
    /// The invariants hold for the arguments.
    pub(super) unsafe fn new(
        file: *mut bindings::file,
        context: *mut bindings::dir_context,
        view: ListingView,
    ) -> Self {
        let hook = PhantomData;
        // INVARIANT: By this function's contract.
        Self {
            file,
            context,
            view,
            hook,
        }
    }

    /// What the file system says of the directory.
    #[inline(always)]
    pub(crate) fn view(self) -> ListingView {
        self.view
    }

    /// The same read, with another view.
    #[inline(always)]
    pub(crate) fn with_view(self, view: ListingView) -> Self {
        Self { view, ..self }
    }

    /// The directory.
    pub(crate) fn dir(self) -> Dir<'a> {
        let field = self.file.wrapping_byte_add(bindings::PATHCACHE_FILE_DENTRY);
        // SAFETY: This is `f_path.dentry`, which the file pins. `iterate_dir` has locked the inode.
        unsafe { Dir::new(*field.cast()) }
    }

    /// The open file's address.
    pub(crate) fn file_key(self) -> u64 {
        self.file as u64
    }

    /// Whether the file system would give just the names from here on, as the directory stands now.
    pub(crate) fn is_fresh(self) -> bool {
        // SAFETY: This is the file that the hook was called for.
        unsafe { bindings::listing_is_fresh(self.file, self.position()) }
    }

    /// Tells the file system that the cache has answered, and whether the reader ran out of room.
    pub(crate) fn served(self, cut_short: bool) {
        // SAFETY: This is the file that the hook was called for.
        unsafe { bindings::listing_served(self.file, self.position(), cut_short) }
    }

    /// Whether a listing that ended at `end`, with `name_bytes` besides the dots, saw every name.
    /// May sleep.
    pub(crate) fn saw_all(self, end: i64, name_bytes: usize) -> bool {
        // SAFETY: This is the file that the hook was called for.
        unsafe { bindings::listing_saw_all(self.file, end, name_bytes) }
    }

    /// The position and the type with which `name`, whose inode is of `kind`, would be listed. May sleep.
    pub(crate) fn position_of(self, name: &[u8], mut kind: u8) -> Option<(i64, u8)> {
        let (bytes, len) = (name.as_ptr().cast(), c_int::try_from(name.len()).ok()?);
        // SAFETY: This is the file that the hook was called for, and the name is a slice.
        let position = unsafe { bindings::listing_position(self.file, bytes, len, &mut kind) };
        (position >= 0).then_some((position, kind))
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

    /// Moves the reader to `dirent` and offers it that. Returns whether it was taken. May sleep.
    #[inline(always)]
    pub(crate) fn emit(self, dirent: Dirent<'_>) -> bool {
        self.seek(dirent.position);
        let (name, len) = (dirent.name.as_ptr().cast(), dirent.name.len() as c_int);
        let (position, ino, kind) = (dirent.position, dirent.ino, dirent.kind.into());
        // SAFETY: This is `dir_emit`. Each context has an actor, and the name is a slice.
        unsafe {
            let actor = (*self.context).actor.unwrap_unchecked();
            actor(self.context, name, len, position, ino, kind)
        }
    }

    /// Reads from the file system at `position` for as long as `accept` agrees. May sleep.
    ///
    /// A file system's read must not nest. `Send` keeps a `Reading` out of the closure.
    pub(crate) fn ask(
        self,
        position: i64,
        accept: impl FnMut(Dirent<'_>) -> bool + Send,
    ) -> Outcome {
        self.read(position, accept)
    }

    fn read<F: FnMut(Dirent<'_>) -> bool>(self, position: i64, accept: F) -> Outcome {
        let mut context = DirContext {
            raw: bindings::dir_context::default(),
            cut_short: false,
            accept,
        };
        // Any other field is a hint, for which 0 stands for none.
        context.raw.actor = Some(DirContext::<F>::actor);
        context.raw.pos = position;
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

    /// Lets the file system answer the reader, and shows `observe` each dirent that is taken.
    pub(crate) fn pass_on(self, mut observe: impl FnMut(Dirent<'_>) + Send) -> Outcome {
        let outcome = self.read(self.position(), move |dirent| {
            let taken = self.emit(dirent);
            if taken {
                observe(dirent);
            }
            taken
        });
        self.seek(outcome.position);
        outcome
    }
}
