// SPDX-License-Identifier: GPL-2.0

//! The caches' own source files, compiled for the host over a model of the kernel.

#![cfg(test)]
// The module uses more of these files than the tests do.
#![allow(dead_code, unused_imports)]
// Only the module's own files are held to the Rust version in clippy.toml.
#![allow(clippy::incompatible_msrv)]

// The module's files find the model of the `kernel` crate here.
extern crate self as kernel;

#[path = "../../../src/counters.rs"]
mod counters;
#[path = "../../harness/src/dice.rs"]
mod dice;
#[cfg(feature = "loom")]
mod lender;
#[path = "../../../src/lockless/mod.rs"]
mod lockless;
mod model;
mod params;
mod sys;
mod vfs;

// Each cache's files but for its `mod.rs`, and then the tests that see inside them.
#[cfg(not(feature = "loom"))]
#[path = "../../../src/listing"]
mod listing {
    mod budget;
    mod cache;
    mod change;
    mod contents;
    mod directory;
    mod draft;
    mod fill;
    mod index;
    mod names;
    mod placement;
    mod read;
    mod records;
    mod shadow;

    #[path = "../../selftests/host/src/listing/rig.rs"]
    mod rig;
    #[path = "../../selftests/host/src/listing/trials.rs"]
    mod trials;
    #[path = "../../selftests/host/src/listing/tests"]
    mod tests {
        mod answers;
        mod budget;
        mod contents;
        mod index;
        mod records;
    }
}

#[path = "../../../src/lookup"]
mod lookup {
    mod admission;
    mod cache;
    mod doorkeeper;
    mod entry;
    mod fill;
    mod hit;
    mod ledger;
    mod pace;
    mod pcc;
    mod pccs;
    mod query;
    mod reclaim;
    mod shadow;
    mod signature;
    mod stamps;

    #[cfg(feature = "loom")]
    #[path = "../../selftests/host/src/lookup/models.rs"]
    mod models;
    #[path = "../../selftests/host/src/lookup/rig.rs"]
    pub(crate) mod rig;
    #[cfg(not(feature = "loom"))]
    #[path = "../../selftests/host/src/lookup/tests"]
    mod tests {
        mod coherence;
        mod hashing;
        mod memory;
        mod pacing;
        mod stamping;
    }
}

#[cfg(not(feature = "loom"))]
#[path = "../../../src/negative"]
mod negative {
    mod budget;
    mod crowds;
    mod ghosts;
    mod hand;
    mod lane;
    mod owner;
    mod owners;
    mod policy;
    mod pool;
    mod queue;
    mod sightings;
    mod sizing;
    mod ticket;

    #[path = "../../selftests/host/src/negative/bound.rs"]
    mod bound;
    #[path = "../../selftests/host/src/negative/fairness.rs"]
    mod fairness;
    #[path = "../../selftests/host/src/negative/growth.rs"]
    mod growth;
    #[path = "../../selftests/host/src/negative/rig.rs"]
    mod rig;
}

use model::{alloc, cpu, prelude, sync};
