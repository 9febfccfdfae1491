// SPDX-License-Identifier: GPL-2.0

//! The contents of a disk, and its bad sectors.

use std::{collections::BTreeMap, ops::Range, sync::Arc};

pub(crate) const PAGE: usize = 4096;
const ZEROS: [u8; PAGE] = [0; PAGE];

/// A sparse disk. Copies share the pages that neither has written.
#[derive(Clone, Default)]
pub struct Image {
    /// By address. The rest hold zeros.
    pages: BTreeMap<usize, Arc<[u8; PAGE]>>,
    /// The device fails a read that touches one of these.
    pub(crate) unreadable: Vec<Range<usize>>,
    /// And a write that touches one of these.
    pub(crate) unwritable: Vec<Range<usize>>,
}

/// The address of each page that `range` touches, and the part of that page.
fn pieces(range: Range<usize>) -> impl Iterator<Item = (usize, Range<usize>)> {
    let pages = (range.start / PAGE * PAGE..range.end).step_by(PAGE);
    pages.map(move |page| {
        let within = range.start.saturating_sub(page)..PAGE.min(range.end - page);
        (page, within)
    })
}

impl Image {
    /// The smallest that `mkfs.xfs` accepts, and a little more.
    pub(crate) const SIZE: usize = 320 << 20;

    fn page(&self, address: usize) -> &[u8; PAGE] {
        self.pages.get(&address).map_or(&ZEROS, |page| page)
    }

    pub(crate) fn read(&self, address: usize, len: usize) -> Vec<u8> {
        let mut bytes = Vec::with_capacity(len);
        for (page, within) in pieces(address..address + len) {
            bytes.extend_from_slice(&self.page(page)[within]);
        }
        bytes
    }

    pub(crate) fn write(&mut self, address: usize, mut bytes: &[u8]) {
        for (page, within) in pieces(address..address + bytes.len()) {
            let piece;
            (piece, bytes) = bytes.split_at(within.len());
            if self.page(page)[within.clone()] != *piece {
                let page = self.pages.entry(page).or_insert_with(|| Arc::new(ZEROS));
                Arc::make_mut(page)[within].copy_from_slice(piece);
            }
        }
    }

    pub(crate) fn zero(&mut self, range: Range<usize>) {
        for (page, within) in pieces(range) {
            if within.len() == PAGE {
                self.pages.remove(&page);
            } else {
                self.write(page + within.start, &ZEROS[within]);
            }
        }
    }

    /// The pages that may hold something, by address.
    pub(crate) fn pages(&self) -> impl Iterator<Item = (usize, &[u8; PAGE])> {
        self.pages.iter().map(|(&address, page)| (address, &**page))
    }

    /// The pages in which this differs from `earlier`.
    pub(crate) fn changes<'a>(
        &'a self,
        earlier: &'a Self,
    ) -> impl Iterator<Item = (usize, &'a [u8; PAGE])> {
        let gone = earlier.pages.keys();
        let gone = gone.filter(|address| !self.pages.contains_key(address));
        let all = self.pages().chain(gone.map(|&address| (address, &ZEROS)));
        all.filter(|&(address, page)| earlier.page(address) != page)
    }

    /// Makes every sector work again.
    pub(crate) fn heal(&mut self) {
        self.unreadable.clear();
        self.unwritable.clear();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_copy_is_written_across_pages_and_alone() {
        let mut original = Image::default();
        original.write(PAGE - 2, b"abcd");
        let mut copy = original.clone();
        copy.zero(PAGE - 1..2 * PAGE);
        copy.write(5 * PAGE, b"e");
        assert_eq!(original.read(PAGE - 3, 6), b"\0abcd\0");
        assert_eq!(copy.read(PAGE - 3, 6), b"\0a\0\0\0\0");
        let changed: Vec<_> = copy.changes(&original).map(|page| page.0).collect();
        assert_eq!(changed, [0, 5 * PAGE, PAGE]);
    }
}
