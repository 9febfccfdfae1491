// SPDX-License-Identifier: GPL-2.0

//! Stands in for the `kernel` crate's prelude.

use crate::sys::bindings::Charge;
use std::ops::Deref;

pub(crate) const GFP_NOWAIT: () = ();

/// A box that can fail, and whose memory is counted.
pub(crate) struct KBox<T>(Box<T>, Charge);

impl<T> KBox<T> {
    pub(crate) fn new(value: T, _flags: ()) -> Result<Self, ()> {
        let charge = Charge::new(crate::sys::footprint(size_of::<T>())).ok_or(())?;
        Ok(Self(Box::new(value), charge))
    }

    pub(crate) fn into_inner(boxed: Self) -> T {
        *boxed.0
    }
}

impl<T> Deref for KBox<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}
