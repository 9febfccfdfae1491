// SPDX-License-Identifier: GPL-2.0

//! The module's files but for `mod.rs`, which only reads the parameters, and their tests.
//!
//! Each test has a dcache of its own, and plays all its CPUs and workers on one thread.

#[path = "../../../../src/negative/budget.rs"]
mod budget;
#[path = "../../../../src/negative/crowds.rs"]
mod crowds;
#[path = "../../../../src/negative/ghosts.rs"]
mod ghosts;
#[path = "../../../../src/negative/hand.rs"]
mod hand;
#[path = "../../../../src/negative/lane.rs"]
mod lane;
#[path = "../../../../src/negative/owner.rs"]
mod owner;
#[path = "../../../../src/negative/owners.rs"]
mod owners;
#[path = "../../../../src/negative/policy.rs"]
mod policy;
#[path = "../../../../src/negative/pool.rs"]
mod pool;
#[path = "../../../../src/negative/queue.rs"]
mod queue;
#[path = "../../../../src/negative/sightings.rs"]
mod sightings;
#[path = "../../../../src/negative/sizing.rs"]
mod sizing;
#[path = "../../../../src/negative/ticket.rs"]
mod ticket;

mod bound;
mod fairness;
mod growth;
mod rig;
