// SPDX-License-Identifier: GPL-2.0

//! The budget counts what is allocated, and keeps to its limit.

use crate::{
    listing::{
        budget::{self, Buffer, Claim, Evict, Shortage},
        trials::{below, one_in, perhaps_fail_allocations, trials, Nobody, PLENTY},
    },
    sys,
};
use std::sync::Mutex;

#[test]
fn buffers_keep_their_elements_and_are_counted() {
    let (mut grown, mut refused) = (0, 0);
    trials(100, || {
        let (limit, fails) = (256 << below(8), perhaps_fail_allocations());
        budget::set_limit(limit);
        let mut pairs = [(); 4].map(|()| (Buffer::<u32>::new(), Vec::new()));
        for step in 0..300 {
            let (buffer, model) = &mut pairs[below(4)];
            if one_in(10) {
                (*buffer, *model) = (Buffer::new(), Vec::new());
            } else if one_in(2) {
                let more = vec![step; below(40)];
                if more.len() <= buffer.spare() {
                    model.extend(&more);
                }
                buffer.append(&more);
            } else {
                let len = below(limit / 6);
                let bytes = 4 * Buffer::<u32>::rounded(len.max(model.len()));
                let fits = budget::used() + bytes <= limit;
                match buffer.reallocate(len, &Nobody) {
                    Ok(()) => {
                        assert!(fits && bytes <= limit / 2 && buffer.capacity() >= len);
                        grown += 1;
                    }
                    Err(Shortage::TooLarge) => assert!(bytes > limit / 2),
                    Err(Shortage::Full) => {
                        assert!(fails || !fits);
                        refused += 1;
                    }
                }
            }
            assert_eq!(buffer[..], model[..]);
            assert_eq!(budget::used(), sys::bytes_in_use());
            assert!(budget::used() <= limit);
        }
    });
    assert!(
        grown > 1000 && refused > 1000,
        "{grown} grew, {refused} did not"
    );
}

struct Hoard(Mutex<Vec<Claim>>);

impl Evict for Hoard {
    fn make_room(&self, bytes: usize) {
        assert!(!budget::has_room(bytes), "an eviction for nothing");
        while !budget::has_room(bytes) && self.0.lock().unwrap().pop().is_some() {}
    }
}

#[test]
fn a_claim_evicts_when_it_must() {
    trials(20, || {
        budget::set_limit(1000);
        let hoard = Hoard(Mutex::default());
        for _ in 0..200 {
            let claim = Claim::new(below(501), &hoard).ok().expect("room");
            hoard.0.lock().unwrap().push(claim);
            assert!(budget::used() <= 1000);
        }
        let used = budget::used();
        assert!(Claim::new(501, &hoard).err() == Some(Shortage::TooLarge));
        assert_eq!(budget::used(), used);
    });
}

#[test]
fn no_limit_allows_a_buffer_that_offsets_cannot_span() {
    trials(1, || {
        budget::set_limit(usize::MAX);
        for len in [PLENTY, usize::MAX / 4 + 1, usize::MAX] {
            assert!(Buffer::<u32>::with_room(len, &Nobody).err() == Some(Shortage::TooLarge));
        }
    });
}
