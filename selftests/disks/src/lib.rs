// SPDX-License-Identifier: GPL-2.0

//! Disks that fail, and damaged file systems, for the tests in a guest.
//!
//! An [`Image`] is held in memory, and costs little to copy. A FUSE server shows it as a file, and a
//! loop device shows that as a disk, so any sector can be made to fail. A [`Specimen`] is a sound
//! file system of some [`Format`], with a few known directories ([`Place`]) for [`damage`] to work
//! on. A [`Drive`] mounts it, and then stops, remounts, repairs or checks it.

pub mod damage;
mod device;
mod drive;
mod format;
mod image;
mod place;
mod server;
mod specimen;

pub use drive::{Drive, Report, Shutdown, Writes};
pub use format::{Format, Kind};
pub use image::Image;
pub use place::Place;
pub use specimen::Specimen;
