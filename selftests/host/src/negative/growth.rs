// SPDX-License-Identifier: GPL-2.0

//! The default limit grows for a working set, and not for a flood.

use super::rig::{total, Rig, BASE};
use crate::sys::SPARE;

/// Three rounds to settle, and then the misses of two more.
fn settled_misses(rig: &Rig, owner: u32, names: u32) -> u32 {
    let rounds = [(); 5].map(|()| rig.round(owner, 0..names));
    rounds[3] + rounds[4]
}

#[test]
fn a_set_up_to_five_percent_of_ram_settles_in_three_rounds() {
    for (seed, percent) in (0..).zip([50, 85, 88, 90, 95, 100, 110, 150, 200, 300, 400, 500]) {
        let (rig, names) = (Rig::new(seed, None), BASE * percent / 100);
        let misses = settled_misses(&rig, 1, names);
        assert!(misses <= names / 200, "{misses} of {names}");
    }
}

#[test]
fn so_does_one_of_long_names() {
    for (len, bytes) in [(40, 256), (120, 384), (255, 704)] {
        let (rig, names) = (Rig::new(len, None), 5 * BASE * 192 / bytes);
        rig.len.set(len);
        let misses = settled_misses(&rig, 1, names);
        assert!(misses <= names / 200, "{misses} of {names}, length {len}");
    }
}

#[test]
fn so_does_one_that_follows_a_flood() {
    for (flooder, uses) in [(1, 1), (1, 2), (2, 1), (2, 3)] {
        let rig = Rig::new(uses, None);
        rig.flood(flooder, 500_000..500_000 + 4 * BASE, uses, 10);
        let misses = settled_misses(&rig, 1, 3 * BASE);
        assert!(misses <= 3 * BASE / 200, "{misses} after {flooder}, {uses}");
    }
}

#[test]
fn a_set_settles_during_a_flood() {
    let (rig, names) = (Rig::new(3, None), 2 * BASE);
    let mut flood = 0..;
    let mut asks = |&name: &u32| {
        rig.round(2, flood.next().map(|n| 4 * n..4 * n + 4).unwrap());
        rig.miss(1, name)
    };
    let rounds = [(); 6].map(|()| (0..names).filter(&mut asks).count() as u32);
    assert!(rounds[5] <= names / 200, "{rounds:?}");
}

#[test]
fn a_flood_of_one_or_two_uses_stays_within_the_default() {
    for (uses, lag) in [(1, 0), (2, 0), (2, BASE / 4), (2, BASE), (2, 3 * BASE)] {
        let rig = Rig::new(lag, None);
        rig.flood(1, 0..30 * BASE, uses, lag);
        let peak = rig.peak.get();
        assert!((BASE / 2..=BASE).contains(&peak), "{peak}: {uses}, {lag}");
    }
}

#[test]
fn long_names_count_by_their_memory() {
    for (len, bytes) in [(39, 192), (40, 256), (111, 320), (239, 448), (240, 704)] {
        let rig = Rig::new(len, None);
        rig.len.set(len);
        rig.flood(1, 0..3 * BASE, 1, 0);
        let held = rig.peak.get() * bytes;
        assert!((BASE * 120..=BASE * 192).contains(&held), "{held}: {len}");
    }
}

#[test]
fn a_flood_gives_back_what_its_owner_had_earned() {
    for uses in [1, 2] {
        let rig = Rig::new(uses, None);
        assert_eq!(settled_misses(&rig, 1, 3 * BASE), 0);
        rig.flood(1, 100_000..100_000 + 15 * BASE, uses, 0);
        assert!(total() <= BASE + BASE / 10, "{}: {uses}", total());
    }
}

#[test]
fn nothing_grows_past_the_ceiling_a_given_limit_or_free_memory() {
    for (limit, spare, most) in [
        (None, true, 8 * BASE),
        (Some(BASE), true, BASE),
        (None, false, BASE),
    ] {
        let rig = Rig::new(0, limit);
        SPARE.set(spare);
        settled_misses(&rig, 1, 9 * BASE);
        assert!((most / 2..=most).contains(&rig.peak.get()), "{most}");
    }
}
