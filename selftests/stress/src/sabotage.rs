// SPDX-License-Identifier: GPL-2.0

//! The differential tester fails when the module is made deaf to a kind of change.

use differential::{compare, generate, shrink::shrink, Filesystem, Script, World};
use harness::{tests, Test};
use std::time::Duration;

pub const TESTS: &[Test] = tests![
    differential_notices_each_deafness,
    failure_shrinks_and_replays
];

// Bits of `ignore_changes`. Deafness to the death of an object would crash the kernel instead.
// Mount flags need no announcement: each hit checks them, which the `mutants` suite tests.
const MOVE: u32 = 0;
const CREATE: u32 = 3;
const SETATTR: u32 = 5;
const MOUNT: u32 = 8;

/// A cache that paces itself learns a path by luck, which each step that is dropped would change.
/// An eager one would answer wrongly while the roles are set up, so the script switches it on.
fn deaf_to(change: u32) -> String {
    format!("enabled=0 eager=1 ignore_changes={}", 1 << change)
}

fn world(filesystem: Filesystem) -> World {
    harness::module::require_test_build();
    World::new(filesystem)
}

/// The first generated script that tells the deaf module from the stock kernel.
fn expose(world: &World, filesystem: Filesystem, change: u32) -> (Script, compare::Difference) {
    let failure = (1..=40).find_map(|seed| {
        let text = generate::script(filesystem, seed, 4000, false).to_string();
        let script = Script::parse(text.replacen('\n', "\nhost enable 1\n", 1).as_bytes()).unwrap();
        compare::runs(world, &script, Some(&deaf_to(change))).map(|found| (script, found))
    });
    failure.unwrap_or_else(|| panic!("{} went unnoticed", deaf_to(change)))
}

fn differential_notices_each_deafness() {
    let world = world(Filesystem::Ext4);
    for change in [MOVE, MOUNT, CREATE, SETATTR] {
        let (_, difference) = expose(&world, Filesystem::Ext4, change);
        println!("{}: {}", deaf_to(change), difference.description);
    }
}

fn failure_shrinks_and_replays() {
    let (world, params) = (world(Filesystem::Tmpfs), deaf_to(SETATTR));
    let (script, difference) = expose(&world, Filesystem::Tmpfs, SETATTR);
    let steps = script.steps.len();
    let check = |script: &Script| compare::runs(&world, script, Some(&params));
    let (short, difference) = shrink(script, difference, Duration::from_secs(400), check);
    println!(
        "{steps} steps shrank to:\n{short}{}",
        difference.description
    );
    assert!(short.steps.len() <= 12);

    let mut replayed = Script::parse(short.to_string().as_bytes()).unwrap();
    assert!(check(&replayed).is_some(), "it does not fail again");
    for params in ["", "eager=1"] {
        let sound = compare::runs(&world, &replayed, Some(params));
        assert!(sound.is_none(), "it fails with a sound module too");
    }
    // A walk that is traced to learn more is not compared, and the first may be.
    replayed.steps.last_mut().unwrap().times = 16;
    let shadowed = world.run(&replayed, Some(&format!("{params} shadow=1")));
    let mismatches = shadowed.counters.get("shadow_mismatches");
    assert!(mismatches > 0, "shadow mode did not notice");
}
