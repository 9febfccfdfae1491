// SPDX-License-Identifier: GPL-2.0

//! Ways to damage a directory in an image.
//!
//! Checksums are made to fit, except where the damage is to the checksum. So the file system notices
//! only what its other checks find.

mod btrfs;
mod ext4;
mod ext4_layout;
pub(crate) mod xfs;

use crate::{Image, Kind, Place};

/// The entry that damage is aimed at.
pub(crate) struct Target {
    /// The number of its directory's inode.
    pub directory: u64,
    pub name: String,
    /// The same for a subdirectory of that one.
    pub subdirectory: u64,
}

/// Gives nothing if it cannot find what it works on.
type Apply = fn(&mut Image, &Target) -> Option<()>;

pub struct Damage {
    pub name: &'static str,
    /// The directories that have what it works on.
    pub places: &'static [Place],
    /// Whether random changes to the directory give answers that two runs can be compared by.
    pub bears_changes: bool,
    pub(crate) apply: Apply,
}

impl Damage {
    const fn only_read(mut self) -> Self {
        self.bears_changes = false;
        self
    }
}

const fn damage(name: &'static str, places: &'static [Place], apply: Apply) -> Damage {
    Damage {
        name,
        places,
        bears_changes: true,
        apply,
    }
}

const ANY: &[Place] = &[Place::TINY, Place::SMALL, Place::LARGE, Place::HUGE];
const IN_BLOCKS: &[Place] = &[Place::SMALL, Place::LARGE, Place::HUGE];
const INDEXED: &[Place] = &[Place::LARGE, Place::HUGE];
const DEEP: &[Place] = &[Place::HUGE];

/// What can be done to a file system of this kind.
pub fn all(kind: Kind) -> &'static [Damage] {
    match kind {
        Kind::Ext4 => ext4::DAMAGE,
        Kind::Xfs => xfs::DAMAGE,
        Kind::Btrfs => btrfs::DAMAGE,
    }
}

/// The damage called `name`, if it can be done to the entry `number` of `place`.
pub fn find(
    kind: Kind,
    name: &str,
    place: Place,
    number: usize,
) -> Result<&'static Damage, String> {
    let damage = all(kind).iter().find(|damage| damage.name == name);
    let damage = damage.ok_or_else(|| {
        let names: Vec<_> = all(kind).iter().map(|damage| damage.name).collect();
        let (kind, names) = (kind.name(), names.join(" "));
        format!("no damage to {kind} is called '{name}'; there are: {names}")
    })?;
    if !damage.places.contains(&place) {
        let places: Vec<_> = damage.places.iter().map(|place| place.dir).collect();
        return Err(format!("{name} works only on: {}", places.join(" ")));
    }
    if number >= place.count {
        return Err(format!("{} has only {} names", place.dir, place.count));
    }
    Ok(damage)
}

/// The little-endian field of `len` bytes at `offset`.
fn little(bytes: &[u8], offset: usize, len: usize) -> usize {
    let field = bytes[offset..offset + len].iter().rev();
    field.fold(0, |value, &byte| value << 8 | usize::from(byte))
}

/// The same, big-endian.
fn big(bytes: &[u8], offset: usize, len: usize) -> usize {
    let field = bytes[offset..offset + len].iter();
    field.fold(0, |value, &byte| value << 8 | usize::from(byte))
}

fn set_little(bytes: &mut [u8], offset: usize, len: usize, value: usize) {
    bytes[offset..offset + len].copy_from_slice(&value.to_le_bytes()[..len]);
}

/// Where `name` first occurs in `bytes`.
fn search(bytes: &[u8], name: &str) -> Option<usize> {
    (bytes.windows(name.len())).position(|window| window == name.as_bytes())
}

/// Writes at `checksum` the CRC of the `len` bytes from `start`, with that field as zeros.
fn seal(image: &mut Image, start: usize, len: usize, checksum: usize) {
    image.write(checksum, &[0; 4]);
    let sum = crc32c::crc32c(&image.read(start, len));
    image.write(checksum, &sum.to_le_bytes());
}

/// That type of entry, on ext4 and btrfs.
const DIRECTORY: u8 = 2;
/// The first letter of a name that has been altered. See [`Place::altered_path`].
const ALTERED: u8 = b'm';
