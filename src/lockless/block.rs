// SPDX-License-Identifier: GPL-2.0

//! A header and a run of words in one allocation, freed after an RCU grace period.

use crate::sys::{self, atomic::AtomicPtr, RcuHead};
use core::{
    marker::PhantomData,
    mem::{needs_drop, ManuallyDrop},
    ops::Deref,
    ptr::{self, NonNull},
};
use kernel::prelude::*;

/// The start of an allocation. `len` values of `W` follow it.
#[repr(C)]
pub(super) struct Node<H, W> {
    rcu: RcuHead,
    pub(super) next: AtomicPtr<Self>,
    len: usize,
    header: H,
    words: [W; 0],
}

/// An owned header `H` with words `W`. Neither has its destructor run.
///
/// # Invariants
///
/// The pointer is from [`sys::allocate`], initialised but for `rcu`, and owned by nothing else.
/// Readers that met it in a container may still be using it.
pub(crate) struct Block<H, W>(NonNull<Node<H, W>>);

impl<H, W> Block<H, W> {
    const IS_PLAIN: () = assert!(align_of::<Node<H, W>>() <= 8 && !needs_drop::<(H, W)>());

    fn size(len: usize) -> usize {
        size_of::<Node<H, W>>().saturating_add(len.saturating_mul(size_of::<W>()))
    }

    /// The memory that a block of `len` words occupies.
    pub(crate) fn footprint(len: usize) -> usize {
        sys::footprint(Self::size(len))
    }

    /// How many words fit in a block of `bytes`.
    pub(crate) fn words_in(bytes: usize) -> usize {
        bytes.saturating_sub(Self::size(0)) / size_of::<W>().max(1)
    }

    /// Makes a block of `len` words, each given by `word`. Does not sleep.
    pub(crate) fn new(header: H, len: usize, mut word: impl FnMut() -> W) -> Result<Self> {
        let () = Self::IS_PLAIN;
        let block = sys::allocate(Self::size(len))?.cast::<Node<H, W>>();
        let node = block.as_ptr();
        // SAFETY: The allocation is ours, aligned, and large enough for the node and `len` words.
        unsafe {
            ptr::addr_of_mut!((*node).next).write(AtomicPtr::new(ptr::null_mut()));
            ptr::addr_of_mut!((*node).len).write(len);
            ptr::addr_of_mut!((*node).header).write(header);
            let words = ptr::addr_of_mut!((*node).words).cast::<W>();
            (0..len).for_each(|index| words.add(index).write(word()));
        }
        // INVARIANT: The allocation is new, and all of it but `rcu` has just been written.
        Ok(Self(block))
    }

    /// Borrows the contents.
    pub(crate) fn get(&self) -> Ref<'_, H, W> {
        // INVARIANT: The block is not freed while `self` is borrowed.
        Ref(self.0, PhantomData)
    }

    /// Hands ownership to a container.
    pub(super) fn into_raw(self) -> *mut Node<H, W> {
        ManuallyDrop::new(self).0.as_ptr()
    }

    /// Takes ownership back from a container.
    ///
    /// # Safety
    ///
    /// `raw` is null, or came from [`Self::into_raw`] and has just been removed from its container.
    pub(super) unsafe fn from_raw(raw: *mut Node<H, W>) -> Option<Self> {
        // INVARIANT: By this function's contract, the container was the only owner.
        NonNull::new(raw).map(Self)
    }
}

impl<H, W> Drop for Block<H, W> {
    fn drop(&mut self) {
        // SAFETY: The block is in no container, so no new reader can find it.
        unsafe { sys::kfree_rcu(self.0.cast()) }
    }
}

/// A shared borrow of a block.
///
/// # Invariants
///
/// The block stays allocated for `'a`.
pub(crate) struct Ref<'a, H, W>(NonNull<Node<H, W>>, PhantomData<&'a (H, W)>);

impl<'a, H, W> Ref<'a, H, W> {
    /// # Safety
    ///
    /// `raw` is null, or came from [`Block::into_raw`] and stays allocated for `'a`.
    #[inline(always)]
    pub(super) unsafe fn from_raw(raw: *mut Node<H, W>) -> Option<Self> {
        // INVARIANT: By this function's contract.
        NonNull::new(raw).map(|node| Self(node, PhantomData))
    }

    #[inline(always)]
    pub(super) fn next(self) -> &'a AtomicPtr<Node<H, W>> {
        // SAFETY: The block is allocated, and handing it to RCU writes only `rcu`.
        unsafe { &(*self.0.as_ptr()).next }
    }

    /// The header, for as long as the block may be used.
    #[inline(always)]
    pub(crate) fn header(self) -> &'a H {
        // SAFETY: As in `next`.
        unsafe { &(*self.0.as_ptr()).header }
    }

    /// The words.
    #[inline(always)]
    pub(crate) fn words(self) -> &'a [W] {
        let node = self.0.as_ptr();
        // SAFETY: As in `next`, and `Block::new` wrote `len` words here.
        unsafe { core::slice::from_raw_parts(ptr::addr_of!((*node).words).cast(), (*node).len) }
    }

    /// The memory that the block occupies.
    pub(crate) fn footprint(self) -> usize {
        Block::<H, W>::footprint(self.words().len())
    }
}

impl<H, W> Clone for Ref<'_, H, W> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<H, W> Copy for Ref<'_, H, W> {}

impl<H, W> Deref for Ref<'_, H, W> {
    type Target = H;

    #[inline(always)]
    fn deref(&self) -> &H {
        self.header()
    }
}
