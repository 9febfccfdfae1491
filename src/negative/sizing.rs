// SPDX-License-Identifier: GPL-2.0

//! From the parameters to the limit that can be put in force.

use super::{
    owners::OWNERS,
    queue::{BLOCK_BYTES, BLOCK_TICKETS},
};

/// The default limit grows to this many times itself.
const GROWTH: usize = 8;
/// The lowest `negative_limit`, which is in force even if there is no memory for its tickets.
const LEAST: usize = 64;

/// What the administrator has asked for.
pub(super) struct Request {
    /// `negative_limit`.
    pub(super) limit: usize,
    /// Whether that was given, and so is a hard bound.
    pub(super) is_fixed: bool,
    /// The bytes that there are for tickets, if `max_memory` was given.
    pub(super) room: Option<usize>,
    /// How many dentries would fill RAM.
    pub(super) ram: usize,
}

/// What is in force. The limits are in dentries with short names.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Size {
    pub(super) base: usize,
    pub(super) ceiling: usize,
    /// Whether a long name counts for more than a short one.
    pub(super) weighs_names: bool,
    /// What keeps `base` below the request.
    pub(super) obstacle: Option<&'static str>,
}

impl Request {
    /// The nearest that is possible.
    pub(super) fn size(&self) -> Size {
        // Each queue may have a block at either end that is not full.
        let slack = |blocks: usize| (blocks / 4).min(2 * OWNERS);
        let room = self.room.map(|bytes| bytes / BLOCK_BYTES);
        let (most, obstacle) = match room.map(|blocks| (blocks - slack(blocks)) * BLOCK_TICKETS) {
            Some(tickets) if tickets < self.ram => (tickets, "max_memory"),
            _ => (self.ram, "RAM"),
        };
        let most = most.max(LEAST);
        let growth = if self.is_fixed { 1 } else { GROWTH };
        let ceiling = self.limit.saturating_mul(growth).min(most);
        Size {
            base: self.limit.min(most),
            ceiling,
            weighs_names: !self.is_fixed,
            obstacle: (self.limit > most).then_some(obstacle),
        }
    }
}
