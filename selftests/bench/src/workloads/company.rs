// SPDX-License-Identifier: GPL-2.0

//! What a second CPU does while the first replays a workload.

use super::synthetic::{lstat, with_ancestors};
use crate::uml::replay::{Call, Lookup, Node, Replay};
use trace::tree::Kind;

/// The second CPU enters the kernel for at least this many calls at a time.
const LEAST_CALLS: usize = 20_000;
/// Of each so many of its calls, one renames `MOVED` and back.
const PERIOD: usize = 256;
/// This many before that look below it, so that the cache has something to lose.
const VISITS: usize = 32;
const MOVED: &str = "/busy/a/moved";
const BELOW: &str = "busy/a/moved/b/c/file";

/// The second CPU makes the same lookups as the first, half a pass ahead.
#[derive(Clone, Copy, PartialEq)]
pub struct Company {
    /// They are of other files in the same directories, so that no reference count is shared.
    pub neighbours: bool,
    /// It also renames a directory that it alone uses.
    pub renames: bool,
}

/// Gives each file a neighbour, and returns how far on in the lookups those of the neighbours are.
fn add_neighbours(replay: &mut Replay) -> u32 {
    let beside = |path: &[u8]| [path, b"~"].concat();
    let files = replay.tree.iter().filter(|node| node.kind == Kind::File);
    let files = Vec::from_iter(files.map(|node| Node {
        path: beside(&node.path),
        kind: Kind::File,
    }));
    let lookups = Vec::from_iter(replay.lookups.iter().map(|lookup| Lookup {
        path: beside(&lookup.path),
        ..lookup.clone()
    }));
    let offset = lookups.len() as u32;
    replay.tree.extend(files);
    replay.lookups.extend(lookups);
    offset
}

fn add_renames(replay: &mut Replay, order: &mut [u32]) {
    let visit = replay.lookups.len() as u32;
    let rename = Lookup {
        call: Call::Rename,
        ..lstat(MOVED)
    };
    replay.tree.extend(with_ancestors(BELOW, Kind::File));
    replay.lookups.extend([lstat(format!("/{BELOW}")), rename]);
    for period in order.chunks_exact_mut(PERIOD) {
        period[..VISITS].fill(visit);
        period[VISITS] = visit + 1;
    }
}

impl Company {
    /// `replay`, which has one pass, with this for the second CPU.
    pub fn join(self, mut replay: Replay) -> Replay {
        let offset = match self.neighbours {
            true => add_neighbours(&mut replay),
            false => 0,
        };
        let pass = &replay.order[replay.passes[0].start as usize..];
        let ahead = pass.iter().cycle().skip(pass.len() / 2);
        let ahead = ahead.take(pass.len().max(LEAST_CALLS));
        let mut order = Vec::from_iter(ahead.map(|index| index + offset));
        if self.renames {
            add_renames(&mut replay, &mut order);
        }
        let first = replay.order.len() as u64;
        replay.order.extend(order);
        replay.beside = Some(first..replay.order.len() as u64);
        replay
    }
}

#[test]
fn the_second_cpu_has_its_own_file_and_renames() {
    let company = Company {
        neighbours: true,
        renames: true,
    };
    let replay = company.join(super::synthetic::hot(2));
    let second = &replay.order[replay.beside.unwrap().start as usize..];
    let count = |index| second.iter().filter(|&&other| other == index).count();
    assert_eq!((count(0), count(3)), (0, LEAST_CALLS / PERIOD));
    assert!(replay.lookups[1].path.ends_with(b"~") && count(1) > LEAST_CALLS / 2);
    assert_eq!(replay.lookups[3].call, Call::Rename);
}
