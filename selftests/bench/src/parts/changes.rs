// SPDX-License-Identifier: GPL-2.0

//! What a change to a directory costs, at once and afterwards.

use super::{
    calls::{chmod, rename, Call},
    tree::{self, USER},
};
use crate::{
    case::Case,
    meter::{elapsed, Meter},
    words::grouped,
};
use harness::{fs::make_file, sys::cstr};
use std::{ffi::CString, os::unix::fs::chown};

/// Enough passes for each path to earn an entry of its own.
const PASSES: usize = 20;

#[derive(Clone, Copy)]
enum Change {
    Chmod,
    Rename,
}

/// A directory, and the files below it.
struct Subtree {
    top: CString,
    other_name: CString,
    files: Vec<CString>,
}

impl Subtree {
    fn new(top: &str, files: usize) -> Self {
        let path = |index| format!("{top}/{}", tree::spread(index, 100));
        let files: Vec<_> = (0..files).map(path).collect();
        tree::make_files(&files);
        chown(top, Some(USER.uid), None).unwrap();
        Self {
            top: cstr(top),
            other_name: cstr(format!("{top}2")),
            files: tree::visit(&files),
        }
    }

    /// The stock kernel has nothing to learn after one pass.
    fn warm(&self, meter: &Meter) {
        let passes = if meter.is_loaded() { PASSES } else { 2 };
        (0..passes).for_each(|_| Call::Stat.find_all(&self.files));
    }

    /// Times one change, and undoes it. In a loop, only the first would find anything cached.
    fn change(&self, change: Change) -> f64 {
        let apply = |undo| match change {
            Change::Chmod => chmod(&self.top, if undo { 0o755 } else { 0o775 }),
            Change::Rename if undo => rename(&self.other_name, &self.top),
            Change::Rename => rename(&self.top, &self.other_name),
        };
        let cost = elapsed(|| apply(false));
        apply(true);
        cost
    }
}

/// A subtree of `size` files, and one of a single file beside it.
fn subtrees(size: usize) -> (Subtree, Subtree) {
    tree::enter(format!("changes-{size}"), || {
        chown(".", Some(USER.uid), None).unwrap();
        // With neighbouring inodes, a change to either brings both into the journal's transaction.
        make_file("near/main/.keep");
        make_file("near/side/.keep");
        rename(c"near/main", c"main");
        rename(c"near/side", c"side");
    });
    (Subtree::new("main", size), Subtree::new("side", 1))
}

fn immediate(name: &str, change: Change, size: usize) -> Case {
    let title = format!("{name}, {} cached below", grouped(size));
    Case::new(format!("{name}.{size}"), title, move || {
        let (main, side) = subtrees(size);
        move |meter: &Meter| {
            main.change(change);
            main.warm(meter);
            meter.watch(|| Call::Stat.find_all(&main.files));
            for _ in 0..3 {
                side.warm(meter);
                side.change(change);
            }
            main.change(change)
        }
    })
    .slow_if(size > 1000)
}

/// One pass over 1,000 cached files, just after a chmod above them or elsewhere.
fn afterwards(place: &'static str) -> Case {
    let title = format!("stat of 1,000 cached files after a chmod {place}");
    Case::new(format!("after.{place}"), title, move || {
        let (main, side) = subtrees(1000);
        move |meter: &Meter| {
            main.warm(meter);
            side.warm(meter);
            if place == "above" { &main } else { &side }.change(Change::Chmod);
            meter.watch(|| elapsed(|| Call::Stat.find_all(&main.files))) / 1000.0
        }
    })
}

pub fn cases() -> Vec<Case> {
    let mut cases = Vec::new();
    for (name, change) in [("chmod", Change::Chmod), ("rename", Change::Rename)] {
        cases.extend([1, 100, 1000, 10_000].map(|size| immediate(name, change, size)));
    }
    cases.extend(["above", "elsewhere"].map(afterwards));
    cases
}
