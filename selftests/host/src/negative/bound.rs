// SPDX-License-Identifier: GPL-2.0

//! What holds at every moment, whatever is done and whatever fails.

use super::{
    crowds::SLOTS,
    queue::{Queue, Stock, BLOCK_BYTES, BLOCK_TICKETS},
    rig::{dentries, settings, total, Rig, BASE},
    sightings::Sightings,
    sizing::Request,
    ticket::Ticket,
};
use crate::{
    counters::Counter,
    dice::Dice,
    sys,
    vfs::negative::{flush_trims, DCACHE},
};
use std::collections::VecDeque;

fn fail_allocations(all: bool) {
    sys::fail_one_in(if all { 1 } else { u64::MAX });
}

#[test]
fn a_given_limit_holds_through_random_operations() {
    for seed in 1..=24 {
        let mut dice = Dice(seed.into());
        let mut roll = |sides: u32| dice.below(sides as usize) as u32;
        let mut limit = 64 + roll(1000);
        let (mut now, rig) = (settings(Some(limit)), Rig::new(seed, Some(limit)));
        let (owners, names) = (1 + roll(250), 1 + roll(3000));
        for _ in 0..10_000 {
            let (owner, name) = (roll(owners) * roll(2), roll(names));
            rig.cpu.set(roll(4));
            rig.len.set(1 + roll(255));
            match roll(1000) {
                0 => {
                    limit = 64 + roll(1000);
                    now = settings(Some(limit));
                    (now.keeping, now.trimming) = (roll(4) > 0, roll(4) > 0);
                    rig.policy.configure(now);
                    assert!(now.keeping || dentries(|dentry| dentry.extra.is_some()) == 0);
                    assert!(!now.trimming || dentries(|dentry| !dentry.counted) == 0);
                }
                1..=4 => rig.prompt.set(roll(2) == 0),
                5..=8 => fail_allocations(roll(4) == 0),
                9..=99 => rig.reclaim(owner, name),
                100..=199 => rig.vacate(owner, name % 20),
                200..=299 => rig.miss_in_memory(251 + owner % 4, name % 10),
                _ => _ = rig.miss(owner, name),
            }
            if total() > limit {
                assert!(!now.trimming, "seed {seed}");
                assert!(roll(50) > 0 || dentries(|dentry| dentry.counted) <= limit as usize);
            }
        }
        let tickets = rig.policy.stats().tickets;
        assert!((dentries(|dentry| dentry.counted)..=limit as usize).contains(&tickets));
        drop(rig);
        fail_allocations(false);
        assert_eq!(dentries(|one| one.counted || one.extra.is_some()), 0);
    }
}

#[test]
fn failures_leak_no_slot() {
    let rig = Rig::new(0, Some(BASE));
    for turn in 0..40 {
        fail_allocations(turn % 2 == 0);
        rig.cpu.set(turn % 4);
        rig.flood(turn % 3, turn * 700..(turn + 1) * 700, 2, 0);
    }
    assert!(sys::counter_sum(Counter::NegativeRefused as u8) > 0);
    fail_allocations(false);
    rig.flood(3, 0..3 * BASE, 2, 0);
    assert!(total() >= BASE * 3 / 4);
}

#[test]
fn dentries_from_before_the_load_are_trimmed() {
    drop(Rig::new(0, None));
    let mut off = settings(None);
    off.trimming = false;
    Rig::load(0, off).round(1, 0..5 * BASE);
    assert_eq!(total(), 5 * BASE);
    for limit in [BASE, BASE / 4] {
        let _rig = Rig::load(0, settings(Some(limit)));
        assert!((limit / 2..=limit).contains(&total()), "{}", total());
    }
}

#[test]
fn a_flood_costs_a_bounded_number_of_visits() {
    // One that is used has a visit as new, and one or two as tested.
    for (uses, most) in [(1, 0.1), (2, 3.0), (24, 3.0)] {
        let rig = Rig::new(0, None);
        rig.flood(1, 0..20 * BASE, uses, 0);
        let visits = DCACHE.with_borrow(|dcache| dcache.visits) as f64;
        assert!(visits <= most * f64::from(20 * BASE), "{visits}: {uses}");
    }
}

#[test]
fn a_directory_in_memory_holds_few_and_none_after_many() {
    let rig = Rig::new(0, None);
    rig.prompt.set(false);
    for name in 0..1000 {
        (0..3).for_each(|_| rig.miss_in_memory(1, name));
        assert_eq!(total() as usize, SLOTS.min(name as usize + 1));
    }
    flush_trims();
    (0..3).for_each(|_| rig.miss_in_memory(1, 0));
    assert_eq!(total(), 0);
}

#[test]
fn only_a_removed_name_that_comes_back_is_kept() {
    let rig = Rig::new(0, None);
    (0..BASE).for_each(|name| rig.vacate(1, name));
    assert!(total() <= 2);
    (BASE - 100..BASE).for_each(|name| rig.vacate(1, name));
    assert!(total() >= 100);
}

#[test]
fn the_queue_is_first_in_first_out() {
    let (mut dice, stock) = (Dice(1), Stock::default());
    let (mut queue, mut model, mut next) = (Queue::default(), VecDeque::new(), 0..);
    for _ in 0..20_000 {
        let len = dice.below(BLOCK_TICKETS + 1);
        fail_allocations(dice.below(10) == 0);
        if dice.below(2) == 0 {
            let hashes: Vec<u32> = next.by_ref().take(len).map(|n| n << 4).collect();
            let tickets: Vec<_> = hashes.iter().map(|&hash| Ticket::new(hash, 1)).collect();
            if queue.extend(&tickets, &stock).is_ok() {
                model.extend(hashes);
            }
        } else {
            let mut tickets = vec![Ticket::default(); len];
            let taken = queue.take(&mut tickets, &stock);
            assert_eq!(taken == 0, len == 0 || model.is_empty());
            let hashes = tickets[..taken].iter().map(|ticket| ticket.hash());
            assert!(hashes.eq(model.drain(..taken)));
        }
        assert_eq!(queue.len(), model.len());
        assert!(stock.bytes() / BLOCK_BYTES <= model.len().div_ceil(BLOCK_TICKETS) + 1);
    }
}

#[test]
fn a_limit_is_in_force_or_has_an_obstacle() {
    let mut dice = Dice(1);
    for _ in 0..10_000 {
        let mut large = |bits| (1 << dice.below(bits)) + dice.below(1000);
        let request = Request {
            limit: 64 + large(28),
            room: Some(large(30)).filter(|room| room % 2 == 0),
            ram: 1000 + large(32),
            is_fixed: large(2) % 2 == 0,
        };
        let size = request.size();
        assert_eq!(size.base == request.limit, size.obstacle.is_none());
        assert!(size.base <= size.ceiling && size.ceiling <= request.ram);
        assert!(!request.is_fixed || size.base == size.ceiling);
        let blocks = request.room.unwrap_or(usize::MAX) / BLOCK_BYTES;
        assert!(size.ceiling <= 64.max(blocks * BLOCK_TICKETS));
        assert!(request.room.is_some() || size.base == request.limit.min(request.ram));
    }
}

#[test]
fn a_new_name_is_no_repeat_whatever_its_tag() {
    for first in (0..=0xffff).step_by(2048) {
        let sightings = Sightings::new().unwrap();
        for hash in (0..2048).map(|cell| cell << 16 | (first + cell)) {
            assert!(!sightings.repeats(hash), "{hash:#x}");
            assert!(sightings.repeats(hash), "{hash:#x}");
        }
    }
}
