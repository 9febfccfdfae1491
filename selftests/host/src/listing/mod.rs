// SPDX-License-Identifier: GPL-2.0

//! The files of the module's `listing` folder, and the tests that see inside them.

#[path = "../../../../src/listing/budget.rs"]
mod budget;
#[path = "../../../../src/listing/cache.rs"]
mod cache;
#[path = "../../../../src/listing/change.rs"]
mod change;
#[path = "../../../../src/listing/contents.rs"]
mod contents;
#[path = "../../../../src/listing/directory.rs"]
mod directory;
#[path = "../../../../src/listing/draft.rs"]
mod draft;
#[path = "../../../../src/listing/fill.rs"]
mod fill;
#[path = "../../../../src/listing/index.rs"]
mod index;
#[path = "../../../../src/listing/names.rs"]
mod names;
#[path = "../../../../src/listing/placement.rs"]
mod placement;
#[path = "../../../../src/listing/read.rs"]
mod read;
#[path = "../../../../src/listing/records.rs"]
mod records;
#[path = "../../../../src/listing/shadow.rs"]
mod shadow;

mod rig;
mod trials;

mod tests {
    mod answers;
    mod budget;
    mod contents;
    mod index;
    mod records;
}
