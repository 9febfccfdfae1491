// SPDX-License-Identifier: GPL-2.0

//! One thread flips something between two states while the other CPUs look at it.
//!
//! Changes are numbered, and the state after an even number of them is "on". A lookup that starts
//! once change `n` is known to have happened, and ends before `n + 1` begins, must see state `n`.

use harness::{process::pin_to, skip};
use std::{
    hint,
    sync::atomic::{AtomicBool, AtomicU64, Ordering::SeqCst},
    thread,
    time::Duration,
};

const READER: u32 = 1000;
/// How many checked lookups each state lasts for, in turn. The short ones bring a change down on a
/// fill, and the long ones on a hit. The length is odd, so each is used for both states.
const LIFETIMES: [u64; 11] = [1, 80, 80, 2, 3, 5, 8, 12, 17, 25, 40];

/// What makes a change known.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Known {
    /// Its system call has returned.
    Returned,
    /// Some lookup has seen its effect, perhaps while the call is still running.
    Seen,
}

pub struct Subject<'a> {
    /// Turns it on or off.
    pub change: &'a (dyn Fn(bool) + Sync),
    /// Whether it is on, by one of several paths that the cache can answer.
    pub look: &'a (dyn Fn(u64) -> bool + Sync),
    /// The same, by a way that the lookup cache has no part in.
    pub witness: &'a (dyn Fn() -> bool + Sync),
}

#[derive(Default)]
pub struct Race {
    begun: AtomicU64,
    returned: AtomicU64,
    known: AtomicU64,
    checks: AtomicU64,
    /// The checks that started before their change had returned.
    early_checks: AtomicU64,
    over: AtomicBool,
}

/// Ends the race when any of its threads ends, as by a panic.
struct Ending<'a>(&'a Race);

impl Drop for Ending<'_> {
    fn drop(&mut self) {
        self.0.over.store(true, SeqCst);
    }
}

impl Race {
    /// Races for as long as `meanwhile` runs, and returns how many changes were made.
    pub fn run(subject: &Subject<'_>, known: Known, meanwhile: impl FnOnce(&Self)) -> u64 {
        let cpus = thread::available_parallelism().map_or(1, usize::from);
        if cpus < 2 {
            skip("needs several CPUs");
        }
        let race = &Self::default();
        thread::scope(|scope| {
            let _ending = Ending(race);
            scope.spawn(|| race.write(subject, known));
            for cpu in 1..cpus {
                scope.spawn(move || race.read(subject, known, cpu));
            }
            meanwhile(race);
        });
        let [changes, checks, early] =
            [&race.returned, &race.checks, &race.early_checks].map(|n| n.load(SeqCst));
        println!("{changes} changes, {checks} lookups checked, {early} before the change returned");
        changes
    }

    pub fn changes(&self) -> u64 {
        self.returned.load(SeqCst)
    }

    /// Sleeps until `done`.
    pub fn wait(&self, done: impl Fn() -> bool) {
        while !done() {
            assert!(!self.over.load(SeqCst), "a racing thread failed");
            thread::sleep(Duration::from_millis(5));
        }
    }

    fn write(&self, subject: &Subject<'_>, known: Known) {
        let _ending = Ending(self);
        pin_to(0);
        for (number, lifetime) in (1..).zip(LIFETIMES.into_iter().cycle()) {
            self.begun.store(number, SeqCst);
            (subject.change)(number % 2 == 0);
            self.returned.store(number, SeqCst);
            if known == Known::Returned {
                self.known.store(number, SeqCst);
            }
            let enough = self.checks.load(SeqCst) + lifetime;
            while self.known.load(SeqCst) < number || self.checks.load(SeqCst) < enough {
                if self.over.load(SeqCst) {
                    return;
                }
                hint::spin_loop();
            }
        }
    }

    fn read(&self, subject: &Subject<'_>, known_when: Known, cpu: usize) {
        let _ending = Ending(self);
        pin_to(cpu);
        harness::process::setfsuid(READER.into());
        for turn in (0..).take_while(|_| !self.over.load(SeqCst)) {
            let known = self.known.load(SeqCst);
            let early = self.returned.load(SeqCst) < known;
            let pending = self.begun.load(SeqCst) > known;
            let on = if known_when == Known::Seen && pending && turn % 2 == 0 {
                (subject.witness)()
            } else {
                (subject.look)(turn)
            };
            let is_known_state = on == known.is_multiple_of(2);
            match self.begun.load(SeqCst) - known {
                0 => {
                    assert!(
                        is_known_state,
                        "a lookup saw the state from before change {known}"
                    );
                    self.checks.fetch_add(1, SeqCst);
                    self.early_checks.fetch_add(early.into(), SeqCst);
                }
                1 if known_when == Known::Seen && !is_known_state => {
                    self.known.fetch_max(known + 1, SeqCst);
                }
                _ => (),
            }
            // Where an emulator runs the CPUs in turn, this is what ends a turn.
            hint::spin_loop();
        }
    }
}
