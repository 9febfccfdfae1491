// SPDX-License-Identifier: GPL-2.0

//! What the tests before this one left behind, according to kmemleak.

use crate::{module, skip, tests, Test};
use std::{fs, path::Path, thread, time::Duration};

/// The topic that a program lists last.
pub const TESTS: &[Test] = tests![none_after_rmmod];

const KMEMLEAK: &str = "/sys/kernel/debug/kmemleak";
/// kmemleak does not report younger objects.
const MINIMUM_AGE: Duration = Duration::from_secs(5);

/// An unloaded module has no symbols to recognise its leaks by, so the whole kernel must have none.
fn none_after_rmmod() {
    if !Path::new(KMEMLEAK).exists() {
        skip("needs scripts/vm --kernel debug");
    }
    assert!(!module::is_loaded());
    // An object is reported once it has stayed the same from one scan to the next.
    fs::write(KMEMLEAK, "scan").unwrap();
    thread::sleep(MINIMUM_AGE);
    fs::write(KMEMLEAK, "scan").unwrap();
    let report = fs::read_to_string(KMEMLEAK).unwrap();
    assert!(report.is_empty(), "{report}");
}
