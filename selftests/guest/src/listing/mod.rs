// SPDX-License-Identifier: GPL-2.0

//! Complete directories. Most tests run once on each of ext4, xfs and btrfs.

/// Makes a `&[Test]` that runs each `fn(&Rig)` named on each of the three file systems.
macro_rules! on_each_disk {
    ($($test:ident),* $(,)?) => {
        &[$(
            on_each_disk!(@ "ext4", EXT4, $test),
            on_each_disk!(@ "xfs", XFS, $test),
            on_each_disk!(@ "btrfs", BTRFS, $test),
        )*]
    };
    (@ $name:literal, $disk:ident, $test:ident) => {
        harness::Test {
            name: concat!(stringify!($test), "_on_", $name),
            run: || $crate::listing::disk::$disk.with($test),
        }
    };
}

pub mod announcements;
pub mod answers;
pub mod churn;
pub mod cursors;
mod disk;
pub mod formats;
pub mod memory;
pub mod positions;
pub mod present;
mod reader;
mod rig;
pub mod shadow;
pub mod trouble;
pub mod updates;
