// SPDX-License-Identifier: GPL-2.0

//! Every interleaving of loans, removal and eviction in the listing cache's table, under loom.

use crate::{
    lockless::{Lender, Refusal},
    sys,
};
use loom::{
    cell::UnsafeCell,
    sync::atomic::{AtomicUsize, Ordering::Relaxed},
    thread,
};
use std::sync::Arc;

const KEY: u64 = 0x1000;

/// loom fails the model if a write to `data` is not ordered with every other access.
struct Value {
    data: UnsafeCell<u32>,
    drops: Arc<AtomicUsize>,
}

// SAFETY: That `data` is never raced on is what the models check.
unsafe impl Sync for Value {}

impl Drop for Value {
    fn drop(&mut self) {
        self.data.with_mut(|_| ());
        self.drops.fetch_add(1, Relaxed);
    }
}

type Actor = fn(&Lender<Value>);

fn read(lender: &Lender<Value>) {
    if let Ok(value) = lender.read(KEY) {
        value.data.with(|_| ());
    }
}

fn write(lender: &Lender<Value>) {
    if let Ok(value) = lender.write(KEY) {
        value.data.with_mut(|_| ());
    }
}

fn remove(lender: &Lender<Value>) {
    lender.remove(KEY);
    assert_eq!(lender.read(KEY).err(), Some(Refusal::Missing));
}

fn evict(lender: &Lender<Value>) {
    lender.step();
}

/// Runs `actors` at once on a table of one value, which they must leave dropped exactly once.
fn explore(actors: [Actor; 3]) {
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound = Some(3);
    builder.check(move || {
        let lender = Arc::new(Lender::new(1).unwrap());
        let drops = Arc::new(AtomicUsize::new(0));
        let value = Value {
            data: UnsafeCell::new(0),
            drops: drops.clone(),
        };
        lender.insert(KEY, value).unwrap();
        let threads = actors.map(|actor| {
            let lender = lender.clone();
            thread::spawn(move || actor(&lender))
        });
        for thread in threads {
            thread.join().unwrap();
        }
        assert_eq!((drops.load(Relaxed), lender.len()), (1, 0));
        // SAFETY: Every reader has been joined.
        unsafe { sys::quiesce() };
    });
}

#[test]
fn loans_exclude_each_other_and_outlive_removal() {
    explore([read, write, remove]);
}

#[test]
fn the_last_reader_drops_the_value() {
    explore([read, read, remove]);
}

#[test]
fn eviction_and_removal_drop_it_once() {
    explore([write, evict, remove]);
}
