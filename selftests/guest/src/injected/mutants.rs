// SPDX-License-Identifier: GPL-2.0

//! The tests can fail: with any one invalidation hook disabled, one of them gets a wrong answer.
//!
//! A counter that stays still does not count as failing here.

use super::require_test_build;
use crate::support::{require_lsm, WRONG_ANSWER};
use harness::{module::STATS, Module, Test};
use std::{env, fs, process::Command};

macro_rules! mutants {
    ($($bit:literal $hook:literal => $victim:literal,)*) => {
        const HOOKS: &[(usize, &str)] = &[$(($bit, $hook)),*];
        pub const TESTS: &[Test] = &[
            Test { name: "cover_every_hook", run: cover_every_hook },
            $(Test { name: concat!("without_", $hook), run: || is_caught($bit, $victim) },)*
        ];
    };
}

/// The bit that has entries made without their routes.
const ROUTES: usize = 15;

// By their bits in `ignore_changes`.
mutants! {
    0 "move" => "hooks.on_move",
    1 "drop" => "hooks.on_drop",
    2 "delete" => "hooks.on_delete",
    3 "create" => "hooks.on_create",
    4 "kill" => "hooks.on_kill",
    5 "setattr" => "hooks.on_setattr",
    6 "acl" => "hooks.on_acl",
    7 "xattr" => "selinux.relabel_of_a_directory",
    8 "mount" => "hooks.on_mount_over",
    11 "mount_free" => "hooks.on_mount_free",
    12 "remount" => "hooks.on_remount",
    13 "policy" => "selinux.boolean",
    14 "failure" => "hooks.on_failure",
    15 "umount" => "hooks.on_umount",
    15 "mount_flags" => "hooks.on_mount_flags",
    15 "capability" => "routes.capability_is_asked_for_at_each_hit",
    16 "listing_added" => "listing.announcements.on_added",
    17 "listing_removed" => "listing.announcements.on_removed",
    18 "listing_moved" => "listing.announcements.on_moved",
    19 "listing_failed" => "listing.announcements.on_failed",
    20 "listing_gone" => "listing.announcements.on_gone",
    21 "listing_epoch" => "repaired.fsck_removes_a_name_listed_while_read_only",
}

fn cover_every_hook() {
    Module::load("");
    let stats = fs::read_to_string(STATS).unwrap();
    let words = stats.split_whitespace();
    let hooks = Vec::from_iter(words.filter_map(|word| word.strip_prefix("invalidations_")));
    assert!(!hooks.is_empty(), "no hook has a counter: {stats}");
    for (bit, hook) in hooks.into_iter().enumerate() {
        let is_covered = HOOKS.contains(&(bit, hook)) || HOOKS.contains(&(ROUTES, hook));
        assert!(is_covered, "no mutant for {hook}, bit {bit}");
    }
}

/// Runs the test `victim` with the hooks in `mask` disabled: whether it passed, and its output.
fn run(victim: &str, mask: u32) -> (bool, String) {
    harness::module::unload_if_loaded().unwrap();
    let mut selftests = Command::new(env::current_exe().unwrap());
    selftests.args(["--params", &format!("ignore_changes={mask}"), victim]);
    let output = selftests.output().unwrap();
    let text = String::from_utf8_lossy(&output.stdout).into_owned();
    (output.status.success(), text)
}

fn is_caught(bit: usize, victim: &str) {
    require_test_build();
    require_lsm("selinux");
    let (passed, output) = run(victim, 0);
    assert!(passed, "{victim} fails with every hook in place:\n{output}");

    // Some mutants are wrong only once the allocator has reused an address.
    let mut output = String::new();
    let caught = (0..3).any(|_| {
        let passed;
        (passed, output) = run(victim, 1 << bit);
        !passed && output.contains(WRONG_ANSWER)
    });
    assert!(caught, "{victim} got no wrong answer:\n{output}");

    let side = |label| output.lines().find_map(|line| line.split_once(label));
    let [got, wanted] = ["left: ", "right: "].map(|label| side(label).unwrap_or_default().1);
    println!("{victim} fails: {got} in place of {wanted}");
}
