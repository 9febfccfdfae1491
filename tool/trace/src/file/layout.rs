// SPDX-License-Identifier: GPL-2.0

//! What the reader and the writer agree on.

use crate::tree::Ground;

pub const MAGIC: &[u8; 16] = b"pathcache trace\n";
pub const VERSION: u32 = 1;
/// Where the bytes that the checksum covers begin: after the magic, the version and itself.
pub const SUMMED: u64 = 24;
pub const HEADER: u64 = SUMMED + 8 * 8;

pub const MOST_LOOKUPS: u64 = 100_000_000;
/// More than the largest tree and lookups take.
pub const MOST_TABLE_BYTES: u64 = 320 << 20;

/// The kinds of node. Each ground of a mount is one, from [`MOUNT`] on.
pub const DIRECTORY: u8 = 0;
pub const FILE: u8 = 1;
pub const LINK: u8 = 2;
pub const MOUNT: u8 = 3;
pub const GROUNDS: [Ground; 3] = [Ground::Disk, Ground::Memory, Ground::Uncached];

/// A lookup's flags.
pub const FOLLOW: u8 = 1;
pub const WANTS_DIRECTORY: u8 = 2;

/// What is known of the recorded run. Times are in nanoseconds.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Run {
    /// Lookups that were made, but are not in the trace.
    pub missing: u64,
    pub user_time: u64,
    /// It includes the probes' own.
    pub system_time: u64,
    /// What all the lookups take on that machine, with no probe and no cache; 0 if unknown.
    pub lookup_time: u64,
}

impl Run {
    /// The least and the most of the command's CPU time that its lookups take, without probes.
    ///
    /// The probes add to the system time only. So the true one lies between the lookups' own and
    /// the one that was measured.
    pub fn share(&self) -> Option<[f64; 2]> {
        let [user, system, lookups] =
            [self.user_time, self.system_time, self.lookup_time].map(|time| time as f64);
        let shares = [system.max(lookups), lookups].map(|system| lookups / (user + system));
        (lookups > 0.0 && user + system > 0.0).then_some(shares)
    }
}
