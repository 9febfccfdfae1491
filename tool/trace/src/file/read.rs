// SPDX-License-Identifier: GPL-2.0

//! Reading a trace, and trusting nothing in it.

use super::layout::*;
use crate::{
    lookups::{Call, Lookup, Lookups, MOST_DISTINCT},
    tree::{Kind, Tree, MOST_NODES, ROOT},
    Refusal,
};
use crc32c::Crc32cReader;
use rustix::fs::{Mode, OFlags};
use std::{
    fs::File,
    io::{self, BufReader, Error, Read, Seek, SeekFrom},
    path::Path,
};

/// Bytes that have yet to be read.
struct Cursor<'a>(&'a [u8]);

impl<'a> Cursor<'a> {
    fn bytes(&mut self, count: usize) -> Result<&'a [u8], Refusal> {
        let bytes = self.0.split_off(..count);
        bytes.ok_or("its tables are shorter than their counts say")
    }

    fn array<const N: usize>(&mut self) -> Result<[u8; N], Refusal> {
        Ok(self.bytes(N)?.try_into().expect("N bytes"))
    }

    fn path(&mut self) -> Result<&'a [u8], Refusal> {
        let length = u16::from_le_bytes(self.array()?);
        self.bytes(length.into())
    }

    fn node(&mut self) -> Result<(u32, &'a [u8], Kind), Refusal> {
        let (parent, [kind]) = (u32::from_le_bytes(self.array()?), self.array()?);
        let name = self.path()?;
        let kind = match kind {
            DIRECTORY => Kind::Directory,
            FILE => Kind::File,
            LINK => Kind::Link(self.path()?.into()),
            _ => {
                let ground = GROUNDS.get(usize::from(kind - MOUNT));
                Kind::Mount(*ground.ok_or("a name is of an unknown kind")?)
            }
        };
        Ok((parent, name, kind))
    }

    fn lookup(&mut self) -> Result<Lookup, Refusal> {
        let (start, [call, flags]) = (u32::from_le_bytes(self.array()?), self.array()?);
        let call = Call::ALL.get(usize::from(call));
        let call = call.filter(|_| flags & !(FOLLOW | WANTS_DIRECTORY) == 0);
        Ok(Lookup {
            call: *call.ok_or("a lookup has an unknown call or flag")?,
            start,
            follow: flags & FOLLOW != 0,
            directory: flags & WANTS_DIRECTORY != 0,
            error: u16::from_le_bytes(self.array()?),
            path: self.path()?.into(),
        })
    }

    fn tables(mut self, header: &Header) -> Result<(Tree, Lookups), Refusal> {
        let (mut tree, mut lookups) = match self.node()? {
            (ROOT, b"", Kind::Mount(ground)) => (Tree::new(ground), Lookups::default()),
            _ => return Err("its tree does not begin with a root"),
        };
        for _ in 1..header.nodes {
            let (parent, name, kind) = self.node()?;
            tree.add(parent, name, kind)?;
        }
        for _ in 0..header.distinct {
            lookups.add(self.lookup()?, &tree)?;
        }
        match self.0 {
            [] => Ok((tree, lookups)),
            _ => Err("its tables are longer than their counts say"),
        }
    }
}

struct Header {
    checksum: u32,
    nodes: u64,
    distinct: u64,
    table_bytes: u64,
    count: u64,
    run: Run,
}

impl Header {
    /// `bytes` are the first of a file that has `size`.
    fn parse(bytes: &[u8], size: u64) -> Result<Self, String> {
        if bytes.is_empty() {
            return Err("it is empty".into());
        }
        if !MAGIC.starts_with(&bytes[..bytes.len().min(MAGIC.len())]) {
            return Err("it is not a trace from 'pathcache profile --record'".into());
        }
        let cut_off = |_| format!("it is cut off: it has {size} bytes, less than a header");
        let mut cursor = Cursor(bytes);
        cursor.bytes(MAGIC.len()).map_err(cut_off)?;
        let version = u32::from_le_bytes(cursor.array().map_err(cut_off)?);
        if version != VERSION {
            return Err(format!(
                "its format is version {version}, and this program reads version {VERSION}"
            ));
        }
        let checksum = u32::from_le_bytes(cursor.array().map_err(cut_off)?);
        let mut number = || cursor.array().map(u64::from_le_bytes).map_err(cut_off);
        let header = Self {
            checksum,
            nodes: number()?,
            distinct: number()?,
            table_bytes: number()?,
            count: number()?,
            run: Run {
                missing: number()?,
                user_time: number()?,
                system_time: number()?,
                lookup_time: number()?,
            },
        };
        header.check(size).map(|()| header)
    }

    fn check(&self, size: u64) -> Result<(), String> {
        for (count, most, what) in [
            (self.nodes, MOST_NODES as u64, "names"),
            (self.distinct, MOST_DISTINCT as u64, "distinct lookups"),
            (self.table_bytes, MOST_TABLE_BYTES, "bytes of tables"),
            (self.count, MOST_LOOKUPS, "lookups"),
        ] {
            if count > most {
                return Err(format!(
                    "it is too large: it has {count} {what}, and the limit is {most}"
                ));
            }
        }
        match HEADER + self.table_bytes + 4 * self.count {
            whole if size < whole => Err(format!("it is cut off: it has {size} of {whole} bytes")),
            whole if size > whole => Err(format!(
                "it is too large: it has {size} bytes, and its header accounts for {whole}"
            )),
            _ => Ok(()),
        }
    }
}

/// A trace that has been found sound.
pub struct Reader {
    pub tree: Tree,
    pub lookups: Lookups,
    pub run: Run,
    file: File,
    /// Where the order begins, and how many lookups it has.
    order: (u64, u64),
}

/// Gives `take` each number of the order, which must be less than `distinct`.
fn each_number(
    file: &File,
    (offset, count): (u64, u64),
    distinct: usize,
    mut take: impl FnMut(usize) -> io::Result<()>,
) -> io::Result<()> {
    let (mut file, mut bytes) = (BufReader::with_capacity(1 << 16, file), [0; 4]);
    file.seek(SeekFrom::Start(offset))?;
    (0..count).try_for_each(|_| {
        file.read_exact(&mut bytes)?;
        match u32::from_le_bytes(bytes) as usize {
            number if number < distinct => take(number),
            _ => Err(Error::other("its order names a lookup that is not listed")),
        }
    })
}

impl Reader {
    /// Checks the whole file. An error says what is wrong with "it".
    pub fn open(path: &Path) -> io::Result<Self> {
        // A FIFO would wait for a writer.
        let flags = OFlags::NONBLOCK | OFlags::NOCTTY | OFlags::CLOEXEC;
        let mut file = File::from(rustix::fs::open(path, flags, Mode::empty())?);
        let metadata = file.metadata()?;
        if !metadata.is_file() {
            return Err(Error::other("it is not a regular file"));
        }
        let mut bytes = Vec::new();
        (&file).take(HEADER).read_to_end(&mut bytes)?;
        let header = Header::parse(&bytes, metadata.len()).map_err(Error::other)?;

        file.seek(SeekFrom::Start(SUMMED))?;
        let mut summed = Crc32cReader::new((&file).take(metadata.len()));
        bytes.resize((HEADER - SUMMED + header.table_bytes) as usize, 0);
        summed.read_exact(&mut bytes)?;
        io::copy(&mut summed, &mut io::sink())?;
        if summed.crc32c() != header.checksum {
            return Err(Error::other("it is damaged: its checksum is wrong"));
        }

        let tables = Cursor(&bytes[(HEADER - SUMMED) as usize..]).tables(&header);
        let (tree, mut lookups) = tables.map_err(Error::other)?;
        let order = (HEADER + header.table_bytes, header.count);
        each_number(&file, order, header.distinct as usize, |number| {
            lookups.count(number);
            Ok(())
        })?;
        Ok(Self {
            tree,
            lookups,
            run: header.run,
            file,
            order,
        })
    }

    /// Gives `take` the number of each lookup that was made, in order.
    pub fn each(&self, take: impl FnMut(usize) -> io::Result<()>) -> io::Result<()> {
        each_number(&self.file, self.order, self.lookups.iter().len(), take)
    }
}
