// SPDX-License-Identifier: GPL-2.0

//! Seeded trials, and what they draw at random.

use super::{
    budget::{self, Evict},
    index,
};
use crate::{params, sys, vfs::listing::NAME_MAX};
use std::{
    env,
    panic::{self, AssertUnwindSafe},
    sync::{Mutex, PoisonError},
};

/// A limit that no test comes near.
pub(super) const PLENTY: usize = 1 << 30;

/// Has no memory to give back.
pub(super) struct Nobody;

impl Evict for Nobody {
    fn make_room(&self, _bytes: usize) {}
}

/// Runs `trial` alone with `count` seeds, which follow `PATHCACHE_SEED`. It must leak nothing.
pub(super) fn trials(count: u64, mut trial: impl FnMut()) {
    // The budget is global.
    static TURN: Mutex<()> = Mutex::new(());
    let _turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
    assert_eq!(budget::used(), 0, "another test has failed, and leaked");
    let first: u64 = env::var("PATHCACHE_SEED").map_or(0, |text| {
        text.parse().expect("PATHCACHE_SEED is a whole number")
    });
    for seed in (0..count).map(|index| first.wrapping_add(index)) {
        sys::reseed(seed);
        index::draw_secrets();
        budget::set_limit(PLENTY);
        sys::fail_one_in(u64::MAX);
        params::LISTING.set(true);
        params::SHADOW.set(false);
        let outcome = panic::catch_unwind(AssertUnwindSafe(|| {
            trial();
            assert_eq!((budget::used(), sys::bytes_in_use()), (0, 0), "a leak");
        }));
        // SAFETY: The trial is over, and had no other thread.
        unsafe { sys::quiesce() };
        assert!(
            outcome.is_ok(),
            "PATHCACHE_SEED={seed} starts with the trial that failed"
        );
    }
}

pub(super) fn below(bound: usize) -> usize {
    (sys::random() % bound as u64) as usize
}

pub(super) fn one_in(period: usize) -> bool {
    below(period) == 0
}

pub(super) fn pick<T: Copy>(choices: &[T]) -> T {
    choices[below(choices.len())]
}

/// Makes allocations fail in half of the trials. Says whether this is one.
pub(super) fn perhaps_fail_allocations() -> bool {
    let period = pick(&[u64::MAX, u64::MAX, 3, 20]);
    sys::fail_one_in(period);
    period != u64::MAX
}

/// A name of any length, which often differs from another in only one byte, at any place.
pub(super) fn any_name() -> Vec<u8> {
    let longest = pick(&[8, 40, 40, NAME_MAX]);
    let mut name = vec![
        b'n';
        if one_in(50) {
            longest
        } else {
            1 + below(longest)
        }
    ];
    for _ in 0..=below(2) {
        let place = below(name.len());
        name[place] = pick(b"ab\x01\xff");
    }
    name
}
