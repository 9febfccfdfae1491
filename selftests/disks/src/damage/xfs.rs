// SPDX-License-Identifier: GPL-2.0

//! Damage to an xfs directory. Its blocks are pages, and each names its type and its owner.

use super::{big, damage, seal, search, Damage, Target, ALTERED, DEEP, INDEXED, IN_BLOCKS};
use crate::{image::PAGE, Image, Place};

pub const DAMAGE: &[Damage] = &[
    damage("bad_data_block", IN_BLOCKS, |image, target| {
        let (address, _) = entry(image, target)?;
        spoil(image, &[address])
    }),
    damage("bad_leaves", INDEXED, |image, target| {
        spoil(image, &blocks(image, target, LEAVES))
    }),
    damage("bad_last_leaf", DEEP, |image, target| {
        spoil(image, &[*blocks(image, target, LEAVES).last()?])
    }),
    damage("bad_node", DEEP, |image, target| {
        spoil(image, &blocks(image, target, NODES))
    }),
    damage("unreadable_leaves", INDEXED, |image, target| {
        for address in blocks(image, target, LEAVES) {
            image.unreadable.push(address..address + PAGE);
        }
        Some(())
    }),
    // The highest hashes lead to it, and each name is still in its own leaf.
    damage("empty_leaf", DEEP, |image, target| {
        let (root, [first, second], spare) = tree(image, target)?;
        rewrite(
            image,
            spare,
            *blocks(image, target, LEAVES).first()?,
            0,
            &[],
        );
        rewrite(image, root, root, 1, &[first, second, (u32::MAX, SPARE)]);
        Some(())
    })
    .only_read(),
    // Only a hash of 0 goes round, and it would hang Linux itself. The second leaf's names are lost.
    damage("node_cycle", DEEP, |image, target| {
        let (root, [first, (_, second)], spare) = tree(image, target)?;
        let follows = |&leaf: &usize| big(&image.read(leaf, 8), 4, 4) != 0;
        let leaf = blocks(image, target, LEAVES).into_iter().find(follows)?;
        rewrite(image, root, root, 3, &[(first.0, SPARE)]);
        rewrite(image, spare, root, 2, &[(first.0, second)]);
        rewrite(image, leaf, root, 1, &[(0, SPARE), first]);
        Some(())
    })
    .only_read(),
    // The leaf still has the hash of the old name.
    damage("altered_name", IN_BLOCKS, |image, target| {
        let (address, offset) = entry(image, target)?;
        image.write(address + offset, &[ALTERED]);
        seal(image, address, PAGE, address + DATA_CHECKSUM);
        Some(())
    }),
    // After a change, what the name leads to depends on how soon a worker frees an inode.
    damage("free_inode", &[Place::TINY], free_inode).only_read(),
];

/// Has an entry of a directory that lies in its inode name the last inode of their chunk.
fn free_inode(image: &mut Image, target: &Target) -> Option<()> {
    const SIZE: usize = 512;
    const CHECKSUM: usize = 100;
    const NUMBER: usize = 152;
    let is_wanted =
        |inode: &[u8]| inode.starts_with(b"IN") && big(inode, NUMBER, 8) as u64 == target.directory;
    let address = image.pages().find_map(|(address, page)| {
        Some(address + SIZE * page.chunks(SIZE).position(is_wanted)?)
    })?;
    // The type follows the name, and then a number of four bytes.
    let name = NUMBER + search(&image.read(address, SIZE)[NUMBER..], &target.name)?;
    let free = target.directory as u32 | 63;
    image.write(address + name + target.name.len() + 1, &free.to_be_bytes());
    seal(image, address, SIZE, address + CHECKSUM);
    Some(())
}

/// The offset and the value of a block's magic number, and the offset of its owner.
type Signature = (usize, &'static [u8], usize);
const DATA: &[Signature] = &[(0, b"XDB3", 40), (0, b"XDD3", 40)];
const LEAVES: &[Signature] = &[(8, b"\x3d\xf1", 48), (8, b"\x3d\xff", 48)];
const NODES: &[Signature] = &[(8, b"\x3e\xbe", 48)];
const FREE_INDEX: &[Signature] = &[(0, b"XDF3", 40)];
const DATA_CHECKSUM: usize = 4;
/// The number of the index of free space, which only a change reads.
const SPARE: u32 = 1 << 24;

/// The highest hash below a node's child, and that block's number.
type Child = (u32, u32);

/// The address of the root of a tree with two leaves, its children, and the address of [`SPARE`].
fn tree(image: &Image, target: &Target) -> Option<(usize, [Child; 2], usize)> {
    let root = *blocks(image, target, NODES).first()?;
    let field = |offset| big(&image.read(root + offset, 4), 0, 4) as u32;
    let children = [64, 72].map(|offset| (field(offset), field(offset + 4)));
    Some((root, children, *blocks(image, target, FREE_INDEX).first()?))
}

/// Makes the block at `address` a node or a leaf like the one at `model`, with these `children`.
fn rewrite(image: &mut Image, address: usize, model: usize, level: u8, children: &[Child]) {
    image.write(address, &image.read(model, PAGE));
    image.write(address + 16, &(address / 512).to_be_bytes());
    image.write(address + 56, &[0, children.len() as u8, 0, level]);
    for (index, (hash, block)) in children.iter().enumerate() {
        let entry = [hash.to_be_bytes(), block.to_be_bytes()].concat();
        image.write(address + 64 + 8 * index, &entry);
    }
    seal(image, address, PAGE, address + 12);
}

/// The addresses of the directory's blocks of one type.
fn blocks(image: &Image, target: &Target, signatures: &[Signature]) -> Vec<usize> {
    let is_wanted = |page: &[u8]| {
        signatures.iter().any(|&(offset, magic, owner)| {
            page[offset..].starts_with(magic) && big(page, owner, 8) as u64 == target.directory
        })
    };
    let wanted = image.pages().filter(|(_, page)| is_wanted(*page));
    wanted.map(|(address, _)| address).collect()
}

/// The address of the block that holds the target's name, and the name's offset.
fn entry(image: &Image, target: &Target) -> Option<(usize, usize)> {
    let within = |address| Some((address, search(&image.read(address, PAGE), &target.name)?));
    blocks(image, target, DATA).into_iter().find_map(within)
}

/// Changes a byte in each block, and not its checksum.
fn spoil(image: &mut Image, blocks: &[usize]) -> Option<()> {
    for address in blocks.iter().map(|address| address + PAGE / 2) {
        image.write(address, &[!image.read(address, 1)[0]]);
    }
    (!blocks.is_empty()).then_some(())
}

/// Sets or clears the exchange-range feature, without which xfs rebuilds no directory while mounted.
/// The tools of Debian 12 neither set it nor accept it.
pub fn allow_exchanges(image: &mut Image, allow: bool) {
    const INCOMPATIBLE_FEATURES: usize = 219;
    const EXCHANGE_RANGE: u8 = 1 << 6;
    let others = image.read(INCOMPATIBLE_FEATURES, 1)[0] & !EXCHANGE_RANGE;
    let features = others | if allow { EXCHANGE_RANGE } else { 0 };
    image.write(INCOMPATIBLE_FEATURES, &[features]);
    seal(image, 0, 512, 224);
}
