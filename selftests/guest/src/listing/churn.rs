// SPDX-License-Identifier: GPL-2.0

//! Many changes and reads at once. These come last, and end with `fsck`.

use super::{
    reader::{list, names, Reader, LARGE, ONE_ENTRY},
    rig::{drop_dentries, populate, Rig},
};
use crate::support::WRONG_ANSWER;
use harness::{
    dice::Dice,
    fs::{make_dirs, rename},
    sys::errno,
    Module, Test,
};
use std::{
    collections::BTreeSet,
    fs::{self, File},
    sync::atomic::{AtomicBool, Ordering::Relaxed},
    thread,
};

pub const TESTS: &[Test] = on_each_disk![
    agrees_in_shadow_mode,
    survives_switching,
    survives_reloading,
    leaves_fsck_clean
];

/// Changes the names in `dir` that start with `prefix`, and checks each result against a model.
struct Churner {
    prefix: &'static str,
    present: BTreeSet<String>,
    dice: Dice,
}

impl Churner {
    fn new(prefix: &'static str) -> Self {
        Self {
            prefix,
            present: BTreeSet::new(),
            dice: Dice(prefix.bytes().map(u64::from).sum()),
        }
    }

    fn name(&mut self) -> String {
        let number = self.dice.below(120);
        format!("{}{number:0width$}", self.prefix, width = number)
    }

    fn step(&mut self) {
        let (name, other) = (self.name(), self.name());
        let [path, other_path] = [&name, &other].map(|name| format!("dir/{name}"));
        let existed = self.present.contains(&name);
        let if_missing = if existed { 0 } else { libc::ENOENT };
        let (got, wanted) = match self.dice.below(8) {
            0..=2 => {
                self.present.insert(name);
                let wanted = if existed { libc::EEXIST } else { 0 };
                (errno(File::create_new(path)), wanted)
            }
            3 => {
                self.present.remove(&name);
                (errno(fs::remove_file(path)), if_missing)
            }
            4 | 5 => {
                if self.present.remove(&name) {
                    self.present.insert(other);
                }
                (errno(rename(path, other_path, 0)), if_missing)
            }
            6 => (errno(fs::metadata(path)), if_missing),
            _ => return self.check_listing(),
        };
        assert_eq!(got, wanted, "{WRONG_ANSWER}");
    }

    /// Its own names are there throughout a listing, so each must appear exactly once.
    fn check_listing(&mut self) {
        let entries = Reader::open("dir").rest([600, LARGE][self.dice.below(2)]);
        let mut own = names(&entries);
        own.retain(|name| name.starts_with(self.prefix));
        assert_eq!(own, Vec::from_iter(&self.present), "{WRONG_ANSWER}");
    }
}

fn agrees_in_shadow_mode(rig: &Rig) {
    rig.module.set("shadow", 1);
    make_dirs("dir");
    let (lingering, mut churner) = (Reader::open("dir"), Churner::new("a"));
    let (moved, ()) = rig.module.measure(|| {
        for step in 0..600 {
            churner.step();
            if step % 5 == 0 && lingering.read(10 * ONE_ENTRY).is_empty() {
                lingering.seek(0);
                list("dir");
            }
            if step % 100 == 0 {
                drop_dentries();
            }
        }
    });
    assert_eq!(moved["shadow_mismatches"], 0, "{WRONG_ANSWER}");
    let answers = ["listing_hits", "listing_absent"].map(|name| moved[name]);
    assert!(answers.iter().all(|&count| count > 10), "{moved:?}");
    assert!(moved["shadow_checks"] >= answers.iter().sum(), "{moved:?}");
}

/// Has two threads churn one directory, while a third empties the cache with `restart` each time
/// that it has given a few answers.
fn race(restart: impl Fn() -> Module + Send) {
    make_dirs("dir");
    let (_pin, done) = (Reader::open("dir"), &AtomicBool::new(false));
    thread::scope(|scope| {
        let churn = move |prefix| {
            let mut churner = Churner::new(prefix);
            while !done.load(Relaxed) {
                churner.step();
            }
            churner.check_listing();
        };
        let churners = ["a", "b"].map(|prefix| scope.spawn(move || churn(prefix)));
        let restarter = scope.spawn(move || {
            for _ in 0..3 {
                let module = restart();
                let goal = module.counter("listing_absent") + 5;
                let is_running = || !churners.iter().any(|thread| thread.is_finished());
                while module.counter("listing_absent") < goal && is_running() {
                    drop_dentries();
                    list("dir");
                }
            }
        });
        let restarted = restarter.join();
        done.store(true, Relaxed);
        restarted.expect("restart the cache");
    });
}

fn survives_switching(rig: &Rig) {
    race(|| rig.stock(Module::attach));
}

fn survives_reloading(_: &Rig) {
    race(|| Module::load(""));
}

/// Checks the image that every test before this one has used.
fn leaves_fsck_clean(rig: &Rig) {
    let files = populate("dir", 50);
    let pin = Reader::open("dir");
    drop_dentries();
    for name in &files {
        assert_eq!(errno(fs::create_dir(format!("dir/{name}"))), libc::EEXIST);
    }
    rig.assert_complete("dir");
    assert_eq!(names(&list("dir")), files);
    drop(pin);
    rig.disk.leave();
    rig.disk.fsck();
    rig.disk.enter();
}
