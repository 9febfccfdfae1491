// SPDX-License-Identifier: GPL-2.0

//! Writing a trace, whose order waits in a spool until the rest is known.

use super::layout::*;
use crate::{
    lookups::Lookups,
    tree::{Kind, Tree},
};
use crc32c::Crc32cWriter;
use std::{
    fs::File,
    io::{self, BufWriter, Seek, Write},
    os::unix::fs::FileExt,
};

pub struct Writer {
    pub lookups: Lookups,
    spool: BufWriter<File>,
    count: u64,
}

fn put_path(bytes: &mut Vec<u8>, path: &[u8]) {
    bytes.extend((path.len() as u16).to_le_bytes());
    bytes.extend(path);
}

fn tables(tree: &Tree, lookups: &Lookups) -> Vec<u8> {
    let mut bytes = Vec::new();
    for id in tree.ids() {
        let (parent, name) = tree.parent_and_name(id);
        let kind = match tree.kind(id) {
            Kind::Directory => DIRECTORY,
            Kind::File => FILE,
            Kind::Link(_) => LINK,
            Kind::Mount(ground) => MOUNT + *ground as u8,
        };
        bytes.extend(parent.to_le_bytes());
        bytes.push(kind);
        put_path(&mut bytes, name);
        if let Kind::Link(target) = tree.kind(id) {
            put_path(&mut bytes, target);
        }
    }
    for (lookup, _) in lookups.iter() {
        let flags =
            (u8::from(lookup.follow) * FOLLOW) | (u8::from(lookup.directory) * WANTS_DIRECTORY);
        bytes.extend(lookup.start.to_le_bytes());
        bytes.extend([lookup.call as u8, flags]);
        bytes.extend(lookup.error.to_le_bytes());
        put_path(&mut bytes, &lookup.path);
    }
    bytes
}

impl Writer {
    /// `spool` is an empty file, open for reading and writing.
    pub fn new(spool: File) -> Self {
        Self {
            lookups: Lookups::default(),
            spool: BufWriter::with_capacity(1 << 16, spool),
            count: 0,
        }
    }

    /// Whether the order is as long as it may be.
    pub fn is_full(&self) -> bool {
        self.count >= MOST_LOOKUPS
    }

    /// Appends one of [`Self::lookups`] to the order.
    pub fn push(&mut self, number: u32) -> io::Result<()> {
        self.lookups.count(number as usize);
        self.count += 1;
        self.spool.write_all(&number.to_le_bytes())
    }

    /// Writes the whole trace to `file`, which is empty.
    pub fn finish(self, tree: &Tree, run: Run, mut file: &File) -> io::Result<()> {
        let mut spool = self.spool.into_inner()?;
        spool.rewind()?;
        let tables = tables(tree, &self.lookups);
        let header = [
            tree.ids().len() as u64,
            self.lookups.iter().len() as u64,
            tables.len() as u64,
            self.count,
            run.missing,
            run.user_time,
            run.system_time,
            run.lookup_time,
        ];
        file.write_all(&[&MAGIC[..], &VERSION.to_le_bytes(), &[0; 4]].concat())?;
        let mut summed = Crc32cWriter::new(file);
        summed.write_all(header.map(u64::to_le_bytes).as_flattened())?;
        summed.write_all(&tables)?;
        io::copy(&mut spool, &mut summed)?;
        file.write_all_at(&summed.crc32c().to_le_bytes(), SUMMED - 4)
    }
}
