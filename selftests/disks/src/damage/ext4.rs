// SPDX-License-Identifier: GPL-2.0

//! Damage to an ext4 directory.

use super::{
    damage,
    ext4_layout::{first_free_inode, Directory, Part, BLOCK},
    little, set_little, Damage, Target, ALTERED, ANY, DEEP, DIRECTORY, INDEXED, IN_BLOCKS,
};
use crate::{Image, Place};

pub const DAMAGE: &[Damage] = &[
    damage("bad_inode_number", ANY, |image, target| {
        entry(image, target, |entry| entry[..4].fill(0xff))
    }),
    damage("free_inode", ANY, |image, target| {
        let free = first_free_inode(image);
        entry(image, target, |entry| set_little(entry, 0, 4, free))
    }),
    damage("bad_length", ANY, |image, target| {
        entry(image, target, |entry| set_little(entry, 4, 2, 6))
    }),
    damage("wrong_type", ANY, |image, target| {
        entry(image, target, |entry| entry[7] = entry[7] % 2 + 1)
    }),
    // In an indexed directory, the new name is almost surely in the wrong leaf.
    damage("altered_name", ANY, |image, target| {
        entry(image, target, |entry| entry[8] = ALTERED)
    }),
    damage("slash_in_name", ANY, |image, target| {
        entry(image, target, |entry| entry[9] = b'/')
    }),
    // The VFS moves the directory's one dentry to whichever name was looked up last.
    damage("linked_directory", ANY, |image, target| {
        entry(image, target, |entry| {
            set_little(entry, 0, 4, target.subdirectory as usize);
            entry[7] = DIRECTORY;
        })
    }),
    damage("flipped_entry_bit", ANY, |image, target| {
        entry(image, target, |entry| flip(&mut entry[..8], target))
    }),
    damage("duplicate_name", ANY, duplicate_name),
    damage("covering_entry", &[Place::TINY], covering_entry),
    damage("wrong_dots", IN_BLOCKS, |image, target| {
        let mut first = Directory::new(image, target).part(0);
        // Each has the other's inode.
        let (dot, rest) = first.bytes.split_at_mut(12);
        dot[..4].swap_with_slice(&mut rest[..4]);
        first.store(image);
        Some(())
    }),
    damage("zeroed_block", IN_BLOCKS, |image, target| {
        let (_, leaf, _) = Directory::new(image, target).entry(&target.name)?;
        image.zero(leaf.address..leaf.address + BLOCK);
        Some(())
    }),
    damage("unreadable_block", IN_BLOCKS, |image, target| {
        let (_, leaf, _) = Directory::new(image, target).entry(&target.name)?;
        image.unreadable.push(leaf.address..leaf.address + BLOCK);
        Some(())
    }),
    damage("unreadable_index", INDEXED, |image, target| {
        let (index, _) = Directory::new(image, target).slot(&target.name)?;
        image.unreadable.push(index.address..index.address + BLOCK);
        Some(())
    }),
    damage("unsorted_index", INDEXED, |image, target| {
        index(image, target, |index, _| {
            // The first slot has no hash.
            let slots = &index.slots()[1..];
            let hashes: Vec<_> = (slots.iter().map(|&at| little(&index.bytes, at, 4))).collect();
            for (&slot, &hash) in slots.iter().zip(hashes.iter().rev()) {
                set_little(&mut index.bytes, slot, 4, hash);
            }
        })
    }),
    damage("bad_limit", INDEXED, |image, target| {
        index(image, target, |index, _| {
            let limit = index.header();
            index.bytes[limit] -= 1;
        })
    }),
    damage("unreferenced_leaf", INDEXED, |image, target| {
        index(image, target, |index, slot| {
            let (count, end) = (index.header() + 2, index.header() + 8 * index.slots().len());
            // The first slot keeps the limit and the count.
            let start = slot.max(index.header() + 4);
            index.bytes.copy_within(start + 8..end, start);
            index.bytes[count] -= 1;
        })
    }),
    damage("repeated_leaf", INDEXED, |image, target| {
        index(image, target, |index, slot| {
            let neighbour = if slot == index.header() {
                slot + 8
            } else {
                slot - 8
            };
            index.bytes.copy_within(slot + 4..slot + 8, neighbour + 4);
        })
    }),
    damage("flipped_index_bit", INDEXED, |image, target| {
        index(image, target, |index, _| {
            flip(&mut index.bytes[..64], target)
        })
    }),
    damage("empty_index", DEEP, empty_index),
];

/// Flips the bit that the target's name picks.
fn flip(bytes: &mut [u8], target: &Target) {
    let bit = crc32c::crc32c(target.name.as_bytes()) as usize % (8 * bytes.len());
    bytes[bit / 8] ^= 1 << (bit % 8);
}

/// Changes the target's entry, which starts the slice.
fn entry(image: &mut Image, target: &Target, change: impl FnOnce(&mut [u8])) -> Option<()> {
    let (_, mut part, offset) = Directory::new(image, target).entry(&target.name)?;
    change(&mut part.bytes[offset..]);
    part.store(image);
    Some(())
}

/// Changes the index block that leads to the target, at the slot given.
fn index(image: &mut Image, target: &Target, change: impl FnOnce(&mut Part, usize)) -> Option<()> {
    let (mut part, slot) = Directory::new(image, target).slot(&target.name)?;
    change(&mut part, slot);
    part.store(image);
    Some(())
}

/// The next entry of the block, or else the first, gets the target's name.
fn duplicate_name(image: &mut Image, target: &Target) -> Option<()> {
    let (_, mut part, offset) = Directory::new(image, target).entry(&target.name)?;
    let entries = part.entries();
    let other = *entries
        .iter()
        .find(|&&at| at > offset)
        .unwrap_or(&entries[0]);
    part.bytes[other + 8..][..target.name.len()].copy_from_slice(target.name.as_bytes());
    part.store(image);
    Some(())
}

/// The fourth entry, which ends the first of an inline directory's two areas, reaches over the fifth.
/// ext4 lists the areas as one, and searches each by itself.
fn covering_entry(image: &mut Image, target: &Target) -> Option<()> {
    let mut inode = Directory::new(image, target).part(0);
    let &[_, _, _, fourth, fifth, ..] = &inode.entries()[..] else {
        return None;
    };
    let len = little(&inode.bytes, fourth + 4, 2) + little(&inode.bytes, fifth + 4, 2);
    set_little(&mut inode.bytes, fourth + 4, 2, len);
    inode.store(image);
    Some(())
}

/// The second index block below the root counts no slots, and the leaf before it is emptied. A listing
/// goes on from an empty leaf without the checks that a search makes.
fn empty_index(image: &mut Image, target: &Target) -> Option<()> {
    let directory = Directory::new(image, target);
    let root = directory.part(0);
    let below = |slot: usize| Some(directory.part(root.child(*root.slots().get(slot)?)));
    let (first, mut second) = (below(0)?, below(1)?);
    let mut leaf = directory.part(first.child(*first.slots().last()?));
    for entry in leaf.entries() {
        leaf.bytes[entry..entry + 4].fill(0);
    }
    let count = second.header() + 2;
    set_little(&mut second.bytes, count, 2, 0);
    leaf.store(image);
    second.store(image);
    Some(())
}
