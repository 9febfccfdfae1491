// SPDX-License-Identifier: GPL-2.0

//! Patterns of `stat` in which a cache could cost more than it saves.

pub mod pattern;
mod worker;

use super::{
    calls::{chmod, rename, Call},
    tree,
};
use crate::{
    case::Case,
    meter::{elapsed, Meter},
};
use harness::{fs::make_dirs, sys::cstr};
use pattern::{Change, Pattern, Place};

const MOST_USES: usize = 40;

fn reuse() -> Vec<Case> {
    // With no deep ancestor in common, nothing but the reuse can pay for an entry.
    let wide = Pattern {
        apart: true,
        directories: 1000,
        ..Pattern::PLAIN
    };
    let in_a_row = |uses| {
        let title = format!("1,000 directories, each used {uses} × in a row");
        Pattern { uses, ..wide }.case(format!("uses.{uses}"), title)
    };
    let in_passes = |passes| {
        let title = format!("1,000 directories, in {passes} passes");
        Pattern { passes, ..wide }.case(format!("passes.{passes}"), title)
    };
    let second = Pattern {
        directories: 2000,
        warming: 1,
        ..wide
    };
    let cases = (1..=MOST_USES)
        .map(in_a_row)
        .chain((2..=MOST_USES).map(in_passes));
    cases
        .chain([second.case("second-pass", "2,000 directories: the second pass alone")])
        .collect()
}

/// 40 hot paths, with `change` before each pass.
fn between_passes(change: Change, name: &str, title: &str) -> Case {
    let pattern = Pattern {
        directories: 20,
        files: 2,
        warming: 20,
        passes: 100,
        turn: 40,
        change,
        ..Pattern::PLAIN
    };
    pattern.case(name, format!("40 paths, {title} for each pass"))
}

/// One pass over hot paths, after `changed` other directories that were in use have been changed.
fn unrelated(changed: usize, name: &str, title: &str) -> Case {
    const OTHERS: usize = 4000;
    let prepare = move || {
        let names = |format: fn(usize) -> String| Vec::from_iter((0..OTHERS).map(format));
        let hot = Vec::from_iter((0..1000).map(|n| format!("hot/{}", tree::spread(n, 20))));
        let inside = names(|n| format!("other/{n}/file"));
        tree::enter("unrelated", || make_dirs("moved"));
        [&hot, &inside]
            .into_iter()
            .for_each(|paths| tree::make_files(paths));
        let (hot, inside) = (tree::visit(&hot), tree::visit(&inside));
        let places = |n| (cstr(format!("other/{n}")), cstr(format!("moved/{n}")));
        let moves = Vec::from_iter((0..changed).map(places));
        move |meter: &Meter| {
            // The stock kernel has nothing to learn.
            let uses = if meter.is_loaded() { 30 } else { 1 };
            for path in &inside {
                (0..uses).for_each(|_| Call::Stat.find(path));
            }
            (0..3 * uses).for_each(|_| Call::Stat.find_all(&hot));
            for (here, there) in &moves {
                chmod(here, 0o750);
                rename(here, there);
            }
            let cost = meter.watch(|| elapsed(|| Call::Stat.find_all(&hot)));
            for (here, there) in &moves {
                rename(there, here);
                chmod(here, 0o755);
            }
            cost / hot.len() as f64
        }
    };
    Case::new(format!("unrelated.{name}"), title, prepare).slow_if(true)
}

pub fn cases() -> Vec<Case> {
    let backup = Pattern {
        place: Place::Private,
        directories: 20,
        files: 5,
        warming: 50,
        passes: 50,
        ..Pattern::PLAIN
    };
    let two_users = Pattern {
        place: Place::Overlay,
        depth: 6,
        warming: 400,
        passes: 1000,
        users: 2,
        turn: 2,
        ..Pattern::PLAIN
    };
    let mut cases = reuse();
    cases.extend([
        between_passes(
            Change::Namespace,
            "new-namespace",
            "a new process and mount namespace",
        ),
        between_passes(
            Change::SameMode,
            "same-mode",
            "a chmod that changes nothing",
        ),
        between_passes(
            Change::SameOwner,
            "same-owner",
            "a chown that changes nothing",
        ),
        between_passes(Change::Rename, "renamed", "a rename above them"),
        backup.case("root-backup", "Root in another user's 0700 directory"),
        two_users.case(
            "two-users",
            "Two users in turn on an idmapped overlay, 6 components",
        ),
        unrelated(0, "before", "1,000 hot paths"),
        unrelated(
            4000,
            "after",
            "The same, just after chmod and rename of 4,000 other directories",
        ),
    ]);
    cases
}
