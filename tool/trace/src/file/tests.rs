// SPDX-License-Identifier: GPL-2.0

use super::*;
use crate::{
    lookups::{Call, Lookup},
    tree::{Ground, Kind, Tree, ROOT},
};
use std::{fs, path::Path};
use tempfile::{tempfile, NamedTempFile};

/// A trace as version 1 was released, which must always open. `docs/trace.md` has the fields.
const RELEASED: &[u8] = b"pathcache trace\n\x01\0\0\0\xa6\x7c\x7c\xaf\
    \x03\0\0\0\0\0\0\0\x02\0\0\0\0\0\0\0\x38\0\0\0\0\0\0\0\x03\0\0\0\0\0\0\0\
    \x07\0\0\0\0\0\0\0\x5a\0\0\0\0\0\0\0\x6e\0\0\0\0\0\0\0\x0a\0\0\0\0\0\0\0\
    \0\0\0\0\x03\0\0\
    \0\0\0\0\0\x02\0\x1b\xff\
    \x01\0\0\0\x02\x02\0ln\x02\0..\
    \0\0\0\0\x01\x03\0\0\x05\0\x1b\xff/ln\
    \x01\0\0\0\x02\0\x02\0\x02\0x/\
    \x01\0\0\0\0\0\0\0\x01\0\0\0";

fn sealed(mut bytes: Vec<u8>) -> Vec<u8> {
    let checksum = crc32c::crc32c(&bytes[24..]);
    bytes[20..24].copy_from_slice(&checksum.to_le_bytes());
    bytes
}

fn open(bytes: &[u8]) -> Result<Reader, String> {
    let file = NamedTempFile::new().unwrap();
    fs::write(&file, bytes).unwrap();
    Reader::open(file.path()).map_err(|error| error.to_string())
}

#[track_caller]
fn refused(bytes: &[u8], cause: &str) {
    let refusal = open(bytes).err().expect(cause);
    assert!(refusal.contains(cause), "{refusal}");
}

#[test]
fn version_1_is_written_and_read_as_released() {
    let mut tree = Tree::new(Ground::Disk);
    let odd = tree.add(ROOT, b"\x1b\xff", Kind::Directory).unwrap();
    tree.add(odd, b"ln", Kind::Link(b".."[..].into())).unwrap();
    let mut writer = Writer::new(tempfile().unwrap());
    for (call, start, path, error) in [
        (Call::Open, ROOT, &b"\x1b\xff/ln"[..], 0),
        (Call::Change, odd, b"x/", 2),
    ] {
        let lookup = Lookup {
            call,
            start,
            path: path.into(),
            follow: error == 0,
            directory: error == 0,
            error,
        };
        writer.lookups.add(lookup, &tree).unwrap();
    }
    [1, 0, 1].into_iter().for_each(|n| writer.push(n).unwrap());
    let run = Run {
        missing: 7,
        user_time: 90,
        system_time: 110,
        lookup_time: 10,
    };
    let (read, mut order) = (open(RELEASED).unwrap(), Vec::new());
    assert_eq!((&read.tree, &read.lookups), (&tree, &writer.lookups));
    let keep = |number| {
        order.push(number);
        Ok(())
    };
    read.each(keep).unwrap();
    assert_eq!((order, read.run), (vec![1, 0, 1], run));
    assert_eq!(run.share(), Some([0.05, 0.1]));

    let file = NamedTempFile::new().unwrap();
    writer.finish(&tree, run, file.as_file()).unwrap();
    assert_eq!(fs::read(file).unwrap(), RELEASED);
}

#[test]
fn each_cut_and_each_changed_byte_is_refused() {
    refused(b"", "empty");
    for at in 1..RELEASED.len() {
        refused(&RELEASED[..at], "cut off");
        let mut changed = RELEASED.to_vec();
        changed[at] ^= 0x40;
        assert!(open(&changed).is_err(), "{at}");
    }
    refused(&[RELEASED, b"x"].concat(), "its header accounts for 156");
    refused(b"\x7fELF", "not a trace");
    for path in ["/dev/zero", "/"] {
        let refusal = Reader::open(Path::new(path)).err().unwrap();
        assert_eq!(refusal.to_string(), "it is not a regular file");
    }
}

#[test]
fn a_right_checksum_excuses_nothing() {
    for (at, bytes, cause) in [
        (16, &b"\x02"[..], "version 2"),
        (27, b"\x01", "16777219 names, and the limit is 1000000"),
        (55, b"\xff", "lookups, and the limit is 100000000"),
        (32, b"\x03", "shorter than their counts"),
        (32, b"\x01", "longer than their counts"),
        (92, b"\0", "does not begin with a root"),
        (99, b"\x06", "unknown kind"),
        (99, b"\x01", "parent is not a directory"),
        (102, b"..", "not one that a directory can hold"),
        (102, b"/a", "not one that a directory can hold"),
        (104, b"\x02", "parent is not a directory"),
        (115, b"\0", "target is not a path"),
        (117, b"\x02", "does not start from a directory"),
        (122, b"\x40", "unknown call or flag"),
        (127, b"\0", "holds a NUL"),
        (144, b"\x02", "not listed"),
    ] {
        let mut changed = RELEASED.to_vec();
        changed[at..at + bytes.len()].copy_from_slice(bytes);
        refused(&sealed(changed), cause);
    }
    // Whatever else a byte may be, reading it does not panic.
    for (at, byte) in (24..RELEASED.len()).flat_map(|at| [0, 1, 2, 0xff].map(|byte| (at, byte))) {
        let mut changed = RELEASED.to_vec();
        changed[at] = byte;
        let _ = open(&sealed(changed));
    }
}
