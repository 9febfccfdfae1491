// SPDX-License-Identifier: GPL-2.0

//! Damage to a btrfs directory. Each name has a `DIR_ITEM`, for lookups, and a `DIR_INDEX`, for listings.
//!
//! The leaves are pages. Old copies of a leaf are damaged along with the one that is in use.

use super::{damage, little, seal, search, Damage, Target, ALTERED, DEEP, DIRECTORY, IN_BLOCKS};
use crate::{image::PAGE, Image};

pub const DAMAGE: &[Damage] = &[
    damage("bad_item_leaf", DEEP, |image, target| {
        change(image, target, DIR_ITEM, spoil)
    }),
    damage("bad_index_leaf", DEEP, |image, target| {
        change(image, target, DIR_INDEX, spoil)
    }),
    damage("unreadable_item_leaf", DEEP, |image, target| {
        change(image, target, DIR_ITEM, |image, leaf, _| {
            image.unreadable.push(leaf..leaf + PAGE);
        })
    }),
    // The new name is listed, and the old one is found. A change to it aborts with a kernel warning.
    damage("altered_name", IN_BLOCKS, |image, target| {
        change(image, target, DIR_INDEX, |image, leaf, name| {
            image.write(leaf + name, &[ALTERED]);
            seal(image, leaf + CHECKSUM, PAGE - CHECKSUM, leaf);
        })
    })
    .only_read(),
    // The VFS moves the directory's one dentry to whichever name was looked up last. A change aborts too.
    damage("linked_directory", IN_BLOCKS, |image, target| {
        change(image, target, DIR_ITEM, |image, leaf, name| {
            image.write(leaf + name - ENTRY, &target.subdirectory.to_le_bytes());
            image.write(leaf + name - 1, &[DIRECTORY]);
            seal(image, leaf + CHECKSUM, PAGE - CHECKSUM, leaf);
        })
    })
    .only_read(),
];

const DIR_ITEM: u8 = 84;
const DIR_INDEX: u8 = 96;
const FS_TREE: usize = 5;
/// The sizes of a leaf's checksum, of its whole header, and of each item's header.
const CHECKSUM: usize = 32;
const HEADER: usize = 101;
const ITEM: usize = 25;
/// What precedes a name. It begins with the number of the inode, and ends with the type.
const ENTRY: usize = 30;

/// The offset of the target's name, if `page` is a leaf that has it in an item of this `kind`.
fn name_in(page: &[u8; PAGE], target: &Target, kind: u8) -> Option<usize> {
    let (owner, count, level) = (little(page, 88, 8), little(page, 96, 4), page[100]);
    if owner != FS_TREE || level != 0 {
        return None;
    }
    let items = page[HEADER..].chunks_exact(ITEM).take(count);
    let mut items =
        items.filter(|item| (little(item, 0, 8) as u64, item[8]) == (target.directory, kind));
    items.find_map(|item| {
        let start = HEADER + little(item, 17, 4);
        Some(start + search(page.get(start..start + little(item, 21, 4))?, &target.name)?)
    })
}

/// Gives `edit` the address of each leaf that has the target's item, and the offset of the name.
fn change(
    image: &mut Image,
    target: &Target,
    kind: u8,
    edit: impl Fn(&mut Image, usize, usize),
) -> Option<()> {
    let leaves: Vec<_> = (image.pages())
        .filter_map(|(address, page)| Some((address, name_in(page, target, kind)?)))
        .collect();
    for &(leaf, name) in &leaves {
        edit(image, leaf, name);
    }
    (!leaves.is_empty()).then_some(())
}

fn spoil(image: &mut Image, leaf: usize, _: usize) {
    image.write(leaf, &[!image.read(leaf, 1)[0]]);
}
