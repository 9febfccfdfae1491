// SPDX-License-Identifier: GPL-2.0

//! Where ext4 keeps the parts of a directory, in a file system of one block group.
//!
//! The offsets are those of `Documentation/filesystems/ext4`.

use super::{little, set_little, Target};
use crate::Image;
use std::ops::Range;

pub const BLOCK: usize = 1024;
const INODE: usize = 256;
/// The entry at the end of a leaf that holds its checksum.
const TAIL: usize = 12;
const METADATA_CSUM: usize = 0x400;
const INLINE_DATA_FL: usize = 0x1000_0000;

/// The kernel's `crc32c()`, which inverts nothing.
fn crc(seed: u32, bytes: &[u8]) -> u32 {
    !crc32c::crc32c_append(!seed, bytes)
}

#[derive(Clone, Copy)]
enum Form {
    Inode,
    Leaf,
    /// Its limit and count are at this offset, and its slots of 8 bytes start there.
    Index(usize),
}

/// A copy of something that has one checksum.
pub struct Part {
    pub address: usize,
    pub bytes: Vec<u8>,
    form: Form,
    /// What the directory's checksums start from, if it has any.
    seed: Option<u32>,
}

impl Part {
    /// Writes it back, with a checksum that fits.
    pub fn store(mut self, image: &mut Image) {
        let bytes = &mut self.bytes;
        match (self.seed, self.form) {
            (None, _) => (),
            (Some(seed), Form::Inode) => {
                let set = |bytes: &mut [u8], sum: usize| {
                    set_little(bytes, 0x7c, 2, sum);
                    set_little(bytes, 0x82, 2, sum >> 16);
                };
                set(bytes, 0);
                let sum = crc(seed, bytes);
                set(bytes, sum as usize);
            }
            (Some(seed), Form::Leaf) => {
                let sum = crc(seed, &bytes[..BLOCK - TAIL]);
                set_little(bytes, BLOCK - 4, 4, sum as usize);
            }
            (Some(seed), Form::Index(start)) => {
                let used = BLOCK.min(start + 8 * little(bytes, start + 2, 2));
                let sum = crc(crc(seed, &bytes[..used]), &[0; 8]);
                set_little(bytes, BLOCK - 4, 4, sum as usize);
            }
        }
        image.write(self.address, bytes);
    }

    /// The ranges that hold entries.
    fn areas(&self) -> Vec<Range<usize>> {
        let whole = 0..BLOCK - self.seed.map_or(0, |_| TAIL);
        match self.form {
            Form::Leaf => Vec::from([whole]),
            Form::Index(_) => Vec::new(),
            Form::Inode => {
                let attribute = 128 + little(&self.bytes, 0x80, 2) + 4;
                let value = attribute + little(&self.bytes, attribute + 2, 2);
                let len = little(&self.bytes, attribute + 8, 4);
                vec![0x2c..0x64, value..value + len]
            }
        }
    }

    /// The offset of each entry that is in use, other than the dots.
    pub fn entries(&self) -> Vec<usize> {
        let mut entries = Vec::new();
        for Range { mut start, end } in self.areas() {
            while start + 12 <= end {
                if little(&self.bytes, start, 4) != 0 && self.bytes[start + 8] != b'.' {
                    entries.push(start);
                }
                start += little(&self.bytes, start + 4, 2).max(12);
            }
        }
        entries
    }

    /// The offset of an index's limit, which its count follows.
    pub fn header(&self) -> usize {
        match self.form {
            Form::Index(start) => start,
            _ => unreachable!("only an index has slots"),
        }
    }

    /// The offset of each slot of an index: a hash, except in the first, and then a block's number.
    pub fn slots(&self) -> Vec<usize> {
        let count = little(&self.bytes, self.header() + 2, 2);
        (0..count).map(|slot| self.header() + 8 * slot).collect()
    }

    pub fn child(&self, slot: usize) -> usize {
        little(&self.bytes, slot + 4, 4)
    }
}

pub struct Directory<'a> {
    image: &'a Image,
    inode: usize,
    /// The address of each block. An inline directory has none.
    blocks: Vec<usize>,
    seed: Option<u32>,
}

/// The addresses of the blocks under a node of an extent tree, in order.
fn mapped(image: &Image, node: &[u8]) -> Vec<usize> {
    let below = |entry: &[u8]| match little(node, 6, 2) {
        0 => {
            let blocks = little(entry, 8, 4)..;
            let blocks = blocks.take(little(entry, 4, 2));
            blocks.map(|block| block * BLOCK).collect()
        }
        _ => mapped(image, &image.read(little(entry, 4, 4) * BLOCK, BLOCK)),
    };
    let entries = node[12..].chunks(12).take(little(node, 2, 2));
    entries.flat_map(below).collect()
}

/// The inode that the next new file gets, if none has been freed.
pub fn first_free_inode(image: &Image) -> usize {
    let superblock = image.read(BLOCK, BLOCK);
    little(&superblock, 0, 4) - little(&superblock, 0x10, 4) + 1
}

impl<'a> Directory<'a> {
    pub fn new(image: &'a Image, target: &Target) -> Self {
        let (superblock, group) = (image.read(BLOCK, BLOCK), image.read(2 * BLOCK, 32));
        let inode = little(&group, 8, 4) * BLOCK + (target.directory as usize - 1) * INODE;
        let bytes = image.read(inode, INODE);
        let seed = (little(&superblock, 0x64, 4) & METADATA_CSUM != 0).then(|| {
            let number = (target.directory as u32).to_le_bytes();
            let (uuid, generation) = (&superblock[0x68..0x78], &bytes[0x64..0x68]);
            crc(!0, &[uuid, &number, generation].concat())
        });
        let blocks = match little(&bytes, 0x20, 4) & INLINE_DATA_FL {
            0 => mapped(image, &bytes[0x28..0x64]),
            _ => Vec::new(),
        };
        Self {
            image,
            inode,
            blocks,
            seed,
        }
    }

    /// The block of this number. An inline directory's inode counts as its block 0.
    pub fn part(&self, number: usize) -> Part {
        let (address, len) = match self.blocks.is_empty() {
            true => (self.inode, INODE),
            false => (self.blocks[number], BLOCK),
        };
        let bytes = self.image.read(address, len);
        let form = match (self.blocks.len(), number) {
            (0, _) => Form::Inode,
            (2.., 0) => Form::Index(32),
            _ if little(&bytes, 0, 4) == 0 && little(&bytes, 4, 2) == BLOCK => Form::Index(8),
            _ => Form::Leaf,
        };
        Part {
            address,
            bytes,
            form,
            seed: self.seed,
        }
    }

    fn parts(&self) -> impl Iterator<Item = (usize, Part)> + '_ {
        (0..self.blocks.len().max(1)).map(|number| (number, self.part(number)))
    }

    /// The number of the block that holds `name`, that block, and the entry's offset.
    pub fn entry(&self, name: &str) -> Option<(usize, Part, usize)> {
        self.parts().find_map(|(number, part)| {
            let holds = |at: &usize| part.bytes[at + 8..].starts_with(name.as_bytes());
            let offset = part.entries().into_iter().find(holds)?;
            Some((number, part, offset))
        })
    }

    /// The index block that leads to the leaf of `name`, and the offset of that slot.
    pub fn slot(&self, name: &str) -> Option<(Part, usize)> {
        let (leaf, ..) = self.entry(name)?;
        let mut indexes = (self.parts()).filter(|(_, part)| matches!(part.form, Form::Index(_)));
        indexes.find_map(|(_, part)| {
            let slot = (part.slots().into_iter()).find(|&slot| part.child(slot) == leaf)?;
            Some((part, slot))
        })
    }
}
