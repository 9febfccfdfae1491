// SPDX-License-Identifier: GPL-2.0

//! The files of the module's `lookup` folder, and the tests that see inside them.

#[path = "../../../../src/lookup/admission.rs"]
mod admission;
#[path = "../../../../src/lookup/cache.rs"]
mod cache;
#[path = "../../../../src/lookup/doorkeeper.rs"]
mod doorkeeper;
#[path = "../../../../src/lookup/entry.rs"]
mod entry;
#[path = "../../../../src/lookup/fill.rs"]
mod fill;
#[path = "../../../../src/lookup/hit.rs"]
mod hit;
#[path = "../../../../src/lookup/ledger.rs"]
mod ledger;
#[path = "../../../../src/lookup/pace.rs"]
mod pace;
#[path = "../../../../src/lookup/pcc.rs"]
mod pcc;
#[path = "../../../../src/lookup/pccs.rs"]
mod pccs;
#[path = "../../../../src/lookup/query.rs"]
mod query;
#[path = "../../../../src/lookup/reclaim.rs"]
mod reclaim;
#[path = "../../../../src/lookup/shadow.rs"]
mod shadow;
#[path = "../../../../src/lookup/signature.rs"]
mod signature;
#[path = "../../../../src/lookup/stamps.rs"]
mod stamps;

pub(crate) mod rig;

#[cfg(not(feature = "loom"))]
mod tests {
    mod coherence;
    mod hashing;
    mod memory;
    mod pacing;
    mod stamping;
}

#[cfg(feature = "loom")]
mod models;
