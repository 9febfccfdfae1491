// SPDX-License-Identifier: GPL-2.0

//! The counters that the policy moves, for each test.

use std::cell::RefCell;

#[derive(Clone, Copy)]
pub(crate) enum Counter {
    ShadowCheck,
    ShadowMismatch,
    NegativeTrimmed,
    NegativeRefused,
    NegativeAnswered,
    NegativeInMemory,
    NegativeRenamed,
    NegativeUnlinked,
    NegativeVerified,
}

thread_local! {
    static COUNTS: RefCell<[u64; Counter::NegativeVerified as usize + 1]> = RefCell::default();
}

impl Counter {
    pub(crate) fn bump(self) {
        self.add(1);
    }

    pub(crate) fn add(self, events: u64) {
        COUNTS.with_borrow_mut(|counts| counts[self as usize] += events);
    }

    pub(crate) fn get(self) -> u64 {
        COUNTS.with_borrow(|counts| counts[self as usize])
    }
}
