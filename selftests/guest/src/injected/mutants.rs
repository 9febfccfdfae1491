// SPDX-License-Identifier: GPL-2.0

//! The tests can fail: with any one invalidation hook disabled, one of them gets a wrong answer.
//!
//! A counter that stays still does not count as failing here.

use super::require_test_build;
use crate::support::{require_lsm, WRONG_ANSWER};
use harness::{module::STATS, Module, Test};
use std::{env, fs, process::Command};

macro_rules! mutants {
    ($($hook:literal => $victim:literal,)* $(bit $bit:literal: $other:literal => $its:literal,)*) => {
        const HOOKS: &[&str] = &[$($hook),*];
        pub const TESTS: &[Test] = &[
            Test { name: "cover_every_hook", run: cover_every_hook },
            $(Test { name: concat!("without_", $hook), run: || is_caught(bit_of($hook), $victim) },)*
            $(Test { name: concat!("without_", $other), run: || is_caught($bit, $its) },)*
        ];
    };
}

// In the order of the bits of `ignore_changes`.
mutants! {
    "move" => "hooks.on_move",
    "drop" => "hooks.on_drop",
    "delete" => "hooks.on_delete",
    "create" => "hooks.on_create",
    "kill" => "hooks.on_kill",
    "setattr" => "hooks.on_setattr",
    "acl" => "hooks.on_acl",
    "xattr" => "selinux.relabel_of_a_directory",
    "mount" => "hooks.on_mount_over",
    "umount" => "hooks.on_umount",
    "mount_flags" => "hooks.on_mount_flags",
    "mount_free" => "hooks.on_mount_free",
    "remount" => "hooks.on_remount",
    "policy" => "selinux.boolean",
    bit 16: "listing_added" => "listing.announcements.on_added",
    bit 17: "listing_removed" => "listing.announcements.on_removed",
    bit 18: "listing_moved" => "listing.announcements.on_moved",
    bit 19: "listing_failed" => "listing.announcements.on_failed",
    bit 20: "listing_gone" => "listing.announcements.on_gone",
}

fn cover_every_hook() {
    Module::load("");
    let stats = fs::read_to_string(STATS).unwrap();
    let words = stats.split_whitespace();
    let hooks = words.filter_map(|word| word.strip_prefix("invalidations_"));
    assert_eq!(hooks.collect::<Vec<_>>(), HOOKS);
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

fn bit_of(hook: &str) -> usize {
    HOOKS.iter().position(|&name| name == hook).unwrap()
}

fn is_caught(bit: usize, victim: &str) {
    require_test_build();
    require_lsm("selinux");
    let (passed, output) = run(victim, 0);
    assert!(passed, "{victim} fails with every hook in place:\n{output}");

    let (passed, output) = run(victim, 1 << bit);
    let caught = !passed && output.contains(WRONG_ANSWER);
    assert!(caught, "{victim} got no wrong answer:\n{output}");

    let side = |label| output.lines().find_map(|line| line.split_once(label));
    let [got, wanted] = ["left: ", "right: "].map(|label| side(label).unwrap_or_default().1);
    println!("{victim} fails: {got} in place of {wanted}");
}
