// SPDX-License-Identifier: GPL-2.0

//! A change ends what depends on it, always, and little else.

use crate::{
    lookup::stamps::{Dependencies, Stamps},
    sys::{random, reseed},
};

/// The address of the `index`th object of a slab.
fn object(index: u64) -> u64 {
    0xffff_8880_0000_0000 + 192 * index
}

fn depending(stamps: &Stamps, objects: impl Iterator<Item = u64>) -> Dependencies {
    let mut on = Dependencies::NONE;
    on.since = stamps.epoch();
    objects.for_each(|index| assert!(stamps.depend(&mut on, object(index))));
    on
}

fn holds(stamps: &Stamps, on: &Dependencies) -> bool {
    stamps.unchanged(on.as_slice().iter().copied(), on.since)
}

#[test]
fn a_change_is_noticed_however_many_follow_it() {
    for seed in 0..200 {
        reseed(seed);
        let stamps = Stamps::new(2 << (seed % 8)).unwrap();
        let on = depending(&stamps, 0..5);
        assert!(holds(&stamps, &on));
        stamps.advance(object(random() % 5));
        for _ in 0..500 {
            assert!(!holds(&stamps, &on), "seed {seed}");
            stamps.advance(object(5 + random() % 1000));
        }
        assert!(holds(&stamps, &depending(&stamps, 0..5)), "seed {seed}");
    }
}

/// The table is that of a machine with 2 GiB. The paths share their first eight objects.
#[test]
fn thousands_of_unrelated_changes_end_next_to_nothing() {
    for seed in 0..100 {
        reseed(seed);
        let stamps = Stamps::new(1 << 16).unwrap();
        let path = |index: u64| depending(&stamps, (0..8).chain([100 + index / 20, 1000 + index]));
        let paths: Vec<Dependencies> = (0..1000).map(path).collect();
        for index in (0..8000).cycle().take(80_000) {
            stamps.advance(object(10_000 + index));
        }
        let kept = paths.iter().filter(|on| holds(&stamps, on)).count();
        assert!(kept >= 995, "seed {seed}: {kept}");
    }
}
