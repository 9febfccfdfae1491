// SPDX-License-Identifier: GPL-2.0

//! What a pathname adds to the profile: its size, its depth, and what a cache could skip.

use crate::{
    counters::Counter,
    sys::{
        self,
        atomic::{AtomicU32, Ordering::Relaxed},
    },
};
use kernel::prelude::*;

/// How many directories one entry point remembers.
const SLOTS: usize = 1 << 14;

/// Hashes of the directories that lookups have lately named. Each overwrites what was in its slot.
pub(super) struct Recent(sys::Array<AtomicU32>);

impl Recent {
    /// Remembers nothing yet. May sleep.
    pub(super) fn new() -> Result<Self> {
        sys::array(SLOTS, AtomicU32::default).map(Self)
    }

    /// Whether `hash` was here. It is from now on.
    fn visit(&self, hash: u64) -> bool {
        let tag = hash as u32 | 1;
        let Some(slot) = self.0.get((hash >> 32) as usize % SLOTS) else {
            return false;
        };
        // A hot directory's line stays shared.
        slot.load(Relaxed) == tag || slot.swap(tag, Relaxed) == tag
    }
}

fn mix(hash: u64, byte: u8) -> u64 {
    let product = (hash ^ u64::from(byte)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    product ^ product >> 29
}

fn depth_counter(components: u64) -> Counter {
    match components {
        ..=1 => Counter::Depth1,
        2 => Counter::Depth2,
        3 => Counter::Depth3,
        4 => Counter::Depth4,
        5 => Counter::Depth5,
        6 => Counter::Depth6,
        7 => Counter::Depth7,
        8 => Counter::Depth8,
        9..=16 => Counter::Depth9To16,
        _ => Counter::DepthOver16,
    }
}

/// Counts one lookup of `path`. An empty one stands for a descriptor, and is no lookup.
pub(super) fn count(path: impl Iterator<Item = u8>, recent: &Recent) {
    let (mut bytes, mut components, mut repeated) = (0u64, 0u64, 0);
    let (mut hash, mut previous) = (1, b'/');
    for byte in path {
        if previous == b'/' && byte != b'/' {
            // The text so far names the directory in which this component is looked up.
            if components > 0 && recent.visit(hash) {
                repeated = components;
            }
            components += 1;
        }
        (hash, previous) = (mix(hash, byte), byte);
        bytes += 1;
    }
    if bytes == 0 {
        return;
    }
    Counter::Lookup.bump();
    Counter::PathByte.add(bytes);
    Counter::Component.add(components);
    Counter::LeadingComponent.add(components.saturating_sub(1));
    Counter::RepeatedComponent.add(repeated);
    depth_counter(components).bump();
}
