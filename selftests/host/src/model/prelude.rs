// SPDX-License-Identifier: GPL-2.0

//! The `kernel` crate's errors and boxes.

pub(crate) use super::alloc::flags::{GFP_KERNEL, GFP_NOWAIT};
use crate::sys::{self, Charge};
pub(crate) use std::pin::Pin;
use std::{mem, ops::Deref};

#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Error(&'static str);

pub(crate) type Result<T = (), E = Error> = core::result::Result<T, E>;

macro_rules! errors {
    ($($name:ident),*) => {$(pub(crate) const $name: Error = Error(stringify!($name));)*};
}

errors!(E2BIG, EEXIST, EINVAL, ENOENT, ENOMEM, ENOSPC);

/// A box that can fail, and whose memory is counted.
pub(crate) struct KBox<T>(Box<T>, Charge);

impl<T> KBox<T> {
    pub(crate) fn new(value: T, _flags: u32) -> Result<Self> {
        let charge = Charge::new(sys::footprint(size_of::<T>()))?;
        Ok(Self(Box::new(value), charge))
    }

    /// For the locks of the empty tables, which are outside the budgets.
    pub(crate) fn pin_init(value: T, _flags: u32) -> Result<Pin<Self>> {
        // SAFETY: The value stays in its box, which nothing can take out of the pin.
        Ok(unsafe { Pin::new_unchecked(Self(Box::new(value), Charge(0))) })
    }

    pub(crate) fn into_inner(boxed: Self) -> T {
        *boxed.0
    }

    pub(crate) fn into_raw(boxed: Self) -> *mut T {
        mem::forget(boxed.1);
        Box::into_raw(boxed.0)
    }

    /// # Safety
    ///
    /// As for `Box::from_raw`.
    pub(crate) unsafe fn from_raw(raw: *mut T) -> Self {
        let charge = Charge(sys::footprint(size_of::<T>()));
        // SAFETY: By this function's contract.
        Self(unsafe { Box::from_raw(raw) }, charge)
    }
}

impl<T> Deref for KBox<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}
