// SPDX-License-Identifier: GPL-2.0

//! Stands in for the `kernel` crate's prelude.

pub(crate) use crate::model::prelude::*;
use crate::sys::bindings::Charge;
use std::ops::Deref;

pub(crate) const GFP_NOWAIT: () = ();

/// A box that can fail, and whose memory is counted.
pub(crate) struct KBox<T>(Box<T>, Option<Charge>);

impl<T> KBox<T> {
    pub(crate) fn new(value: T, _flags: ()) -> Result<Self> {
        let charge = Charge::new(crate::sys::footprint(size_of::<T>())).ok_or(ENOMEM)?;
        Ok(Self(Box::new(value), Some(charge)))
    }

    /// For the locks of the empty table, which is outside the budget.
    pub(crate) fn pin_init(value: T, _flags: ()) -> Result<Pin<Self>> {
        // SAFETY: The value stays in its box, which nothing can take out of the pin.
        Ok(unsafe { Pin::new_unchecked(Self(Box::new(value), None)) })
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
