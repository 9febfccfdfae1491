// SPDX-License-Identifier: GPL-2.0

//! Who pays for a flood.

use super::rig::{dentries, Rig, BASE};
use crate::{
    counters::Counter,
    sys::{counter_sum, HZ, JIFFIES},
};

const SERVICE: u32 = 0;
/// How often a flood uses each name, and how many names apart.
const FLOODS: [(u32, u32); 6] = [
    (1, 0),
    (2, 0),
    (2, BASE),
    (3, BASE / 4),
    (3, BASE),
    (5, BASE / 20),
];

fn warm(rig: &Rig, owner: u32, names: u32) {
    (0..3).for_each(|_| _ = rig.round(owner, 0..names));
}

#[test]
fn a_neighbour_displaces_nothing() {
    for (seed, (uses, lag)) in (0..).zip(FLOODS) {
        for (limit, percent) in [(None, 10), (None, 70), (None, 300), (Some(BASE), 35)] {
            let (rig, names) = (Rig::new(seed, limit), BASE * percent / 100);
            warm(&rig, SERVICE, names);
            // Owner 1 differs in its cgroup, and owner 2 in its user.
            rig.flood(1 + seed % 2, 0..6 * BASE, uses, lag);
            let lost = rig.round(SERVICE, 0..names);
            assert!(lost <= names / 200, "{lost} of {names}: {uses}, {lag}");
        }
    }
}

#[test]
fn nor_do_many_in_turn_or_at_once() {
    for (seed, (uses, lag)) in (0..).zip(FLOODS) {
        for (flooders, names, turns) in [(200, BASE / 5, 1), (4, 50, 100)] {
            let rig = Rig::new(seed, None);
            warm(&rig, SERVICE, BASE / 10);
            for turn in 0..turns * flooders {
                let first = turn / flooders * names;
                rig.cpu.set(turn % 4);
                rig.flood(1 + turn % flooders, first..first + names, uses, lag / 100);
            }
            let lost = rig.round(SERVICE, 0..BASE / 10);
            assert_eq!(lost, 0, "{flooders} flooders: {uses}, {lag}");
        }
    }
}

#[test]
fn nor_does_a_flood_that_lasts_for_many_minutes() {
    let rig = Rig::new(0, None);
    warm(&rig, SERVICE, BASE / 2);
    for minute in 0..10 {
        rig.flood(1, minute * BASE..(minute + 1) * BASE, 2, 0);
        JIFFIES.set(JIFFIES.get().wrapping_add(61 * HZ));
    }
    assert_eq!(rig.round(SERVICE, 0..BASE / 2), 0);
}

#[test]
fn a_newcomer_takes_the_places_of_a_flood() {
    for (seed, (uses, lag)) in (0..).zip(FLOODS).take(3) {
        let rig = Rig::new(seed, Some(BASE));
        rig.flood(1, 0..6 * BASE, uses, lag);
        rig.round(SERVICE, 0..BASE / 4);
        assert_eq!(rig.round(SERVICE, 0..BASE / 4), 0, "{uses}, {lag}");
    }
}

#[test]
fn there_is_room_for_others_while_the_workers_are_behind() {
    let rig = Rig::new(0, Some(BASE));
    rig.flood(1, 0..2 * BASE, 2, 0);
    rig.prompt.set(false);
    rig.flood(1, 2 * BASE..3 * BASE, 2, 0);
    assert!(counter_sum(Counter::NegativeRefused as u8) > 0);
    rig.round(SERVICE, 0..BASE / 32);
    assert_eq!(rig.round(SERVICE, 0..BASE / 32), 0);
}

#[test]
fn hot_names_outlast_their_own_owners_flood() {
    for uses in [1, 2, 24] {
        let rig = Rig::new(uses, Some(BASE));
        warm(&rig, SERVICE, BASE / 10);
        rig.flood(SERVICE, BASE..11 * BASE, uses, 0);
        assert_eq!(rig.round(SERVICE, 0..BASE / 10), 0, "{uses}");
    }
}

#[test]
fn a_name_that_turns_hot_in_a_flood_is_kept_at_its_second_miss() {
    let rig = Rig::new(0, None);
    rig.flood(SERVICE, BASE..4 * BASE, 1, 0);
    let rounds = [(); 3].map(|()| rig.round(SERVICE, 0..50));
    assert_eq!(rounds, [50, 50, 0]);
}

#[test]
fn an_owner_that_has_left_gives_way_in_time() {
    let rig = Rig::new(0, Some(BASE));
    warm(&rig, 1, BASE * 3 / 4);
    for _ in 0..20 {
        rig.round(SERVICE, 0..BASE * 2 / 5);
        JIFFIES.set(JIFFIES.get().wrapping_add(20 * HZ));
    }
    assert_eq!(rig.round(SERVICE, 0..BASE * 2 / 5), 0);
    assert!(dentries(|dentry| dentry.offer.owner != 0) > 0);
}
