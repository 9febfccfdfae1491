// SPDX-License-Identifier: GPL-2.0

//! Those lookups of a trace that end in the rebuilt tree as they did when they were recorded.

use crate::{
    record::shape,
    uml::replay::{Call, Lookup, Replay},
};
use std::{
    collections::HashMap,
    io::{self, Write},
};
use trace::{
    file::Reader,
    lookups,
    tree::{Kind, Tree},
    walk::{walk, Ending},
    Refusal,
};

/// The counts are of uses, not of distinct lookups.
#[derive(Default)]
pub struct Selection {
    /// The replay's index for each of the trace's lookups that it has.
    indices: Vec<Option<u32>>,
    pub replayed: u64,
    /// Of those, the ones that stand for a change.
    pub changes: u64,
    /// And those that are ever on a file system that is not cached.
    pub uncached: u64,
}

/// The call that stands for `lookup`, and its flags. None of them can change anything.
fn stand_in(lookup: &lookups::Lookup, tree: &Tree, ending: Ending) -> (Call, i32) {
    let flag = |is_set, flag| if is_set { flag } else { 0 };
    let nofollow = flag(!lookup.follow, libc::O_NOFOLLOW);
    let directory = flag(lookup.directory, libc::O_DIRECTORY);
    let is_link = ending
        .result
        .is_ok_and(|end| matches!(tree.kind(end), Kind::Link(_)));
    match lookup.call {
        lookups::Call::Look => (Call::Stat, nofollow),
        lookups::Call::Change => (Call::Access, 0),
        // A symlink itself opens in one way only.
        lookups::Call::Open if is_link && lookup.error == 0 => {
            (Call::Open, nofollow | libc::O_PATH)
        }
        lookups::Call::Open => (Call::Open, nofollow | directory),
    }
}

impl Selection {
    /// The replay has no passes yet, and no order: see [`Self::write_order`].
    pub fn of(trace: &Reader) -> Result<(Self, Replay), Refusal> {
        let (tree, mut selection) = (&trace.tree, Self::default());
        let (mut starts, mut numbers, mut kept) = (Vec::new(), HashMap::new(), Vec::new());
        for (lookup, uses) in trace.lookups.iter() {
            let path = lookup.route();
            let ending = walk(tree, lookup.start, &path, lookup.follow);
            let ((call, flags), error) = (stand_in(lookup, tree, ending), lookup.error.into());
            let is_kept = shape::outcome(tree, ending, call, flags) == error;
            selection.indices.push(is_kept.then_some(kept.len() as u32));
            if !is_kept {
                continue;
            }
            selection.replayed += uses;
            selection.changes += uses * u64::from(lookup.call == lookups::Call::Change);
            selection.uncached += uses * u64::from(ending.uncached);
            let start = *numbers.entry(lookup.start).or_insert_with(|| {
                starts.push(tree.path(lookup.start));
                starts.len() as u32 - 1
            });
            kept.push(Lookup {
                call,
                start,
                path: path.into(),
                flags,
                error,
            });
        }
        match (trace.lookups.total(), selection.replayed) {
            (0, _) => return Err("it holds no lookup"),
            (_, 0) => return Err("none of its lookups ends in its tree as it was recorded to"),
            _ => (),
        }
        let replay = Replay {
            order: Vec::new(),
            passes: Vec::new(),
            ..shape::replay(tree, starts, kept)
        };
        Ok((selection, replay))
    }

    pub fn write_order(&self, trace: &Reader, order: &mut dyn Write) -> io::Result<()> {
        trace.each(|number| match self.indices[number] {
            Some(index) => order.write_all(&index.to_ne_bytes()),
            None => Ok(()),
        })
    }
}

#[test]
fn ten_million_lookups_leave_only_the_distinct_ones_in_memory() {
    use trace::{
        file::{Run, Writer},
        tree::{Ground, ROOT},
    };
    let mut tree = Tree::new(Ground::Disk);
    let nfs = tree
        .add(ROOT, b"nfs", Kind::Mount(Ground::Uncached))
        .unwrap();
    tree.add(nfs, b"file", Kind::File).unwrap();
    let mut writer = Writer::new(tempfile::tempfile().unwrap());
    for (call, start, path, error) in [
        (lookups::Call::Open, ROOT, "nfs/file", libc::EACCES),
        (lookups::Call::Open, nfs, "../../nfs/file", 0),
        (lookups::Call::Look, ROOT, "/none", libc::ENOENT),
        (lookups::Call::Change, ROOT, "new", 0),
    ] {
        let lookup = lookups::Lookup {
            call,
            start,
            path: path.as_bytes().into(),
            follow: true,
            directory: false,
            error: error as u16,
        };
        writer.lookups.add(lookup, &tree).unwrap();
    }
    (0..10_000_000).for_each(|n| writer.push(n % 4).unwrap());
    let file = tempfile::NamedTempFile::new().unwrap();
    writer
        .finish(&tree, Run::default(), file.as_file())
        .unwrap();

    let trace = Reader::open(file.path()).unwrap();
    let (selection, replay) = Selection::of(&trace).unwrap();
    let counts = [selection.replayed, selection.changes, selection.uncached];
    assert_eq!(counts, [7_500_000, 2_500_000, 2_500_000]);
    assert_eq!(selection.indices, [None, Some(0), Some(1), Some(2)]);
    assert_eq!(replay.starts, [&b"/nfs"[..], b"/"]);
    assert_eq!(replay.lookups[2].path, b".");
    assert!(crate::results::json(&replay).len() < 1000);
    let mut first = [0; 16];
    selection
        .write_order(&trace, &mut &mut first[..])
        .unwrap_err();
    assert_eq!(first, [0u32, 1, 2, 0].map(u32::to_ne_bytes).as_flattened());
}
