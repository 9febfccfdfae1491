// SPDX-License-Identifier: GPL-2.0

//! The file: a header, the tree, the distinct lookups, and their order. Numbers are little-endian.

mod layout;
mod read;
#[cfg(test)]
mod tests;
mod write;

pub use layout::Run;
pub use read::Reader;
pub use write::Writer;
