// SPDX-License-Identifier: GPL-2.0

//! Replays that no program recorded: `lstat` of one path, or of the files of Linux's tree, on tmpfs.

use crate::{
    command::last_line,
    error::Result,
    paths::{shuffled, BY_DEPTH, DEPTHS},
    uml::replay::{bytes, Call, Lookup, Node, Replay},
};
use harness::dice::Dice;
use std::{
    fs,
    path::{Path, PathBuf},
    process::Command,
};
use trace::tree::{Ground, Kind};
use walkdir::WalkDir;

/// Where the tree lies in the guest.
const TOP: &str = "home/dev/linux";
/// What `scripts/bench-tree --programs` adds to it.
const ADDED: [&str; 2] = [".git", ".build"];
const HOT_LOOKUPS: u64 = 5000;
const RANDOM_LOOKUPS: u64 = 50_000;
/// Random lookups are timed after 40 for each file, within these bounds.
const WARMING: (u64, u64) = (50_000, 500_000);

pub fn lstat(path: impl AsRef<Path>) -> Lookup {
    Lookup {
        call: Call::Stat,
        start: 0,
        path: bytes(path),
        flags: libc::O_NOFOLLOW,
        error: 0,
    }
}

/// `path`, after the directories above it.
pub fn with_ancestors(path: &str, kind: Kind) -> Vec<Node> {
    let node = |path, kind| Node {
        path: bytes(path),
        kind,
    };
    let above = path.match_indices('/').map(|(end, _)| &path[..end]);
    let above = above.map(|directory| node(directory, Kind::Directory));
    above.chain([node(path, kind)]).collect()
}

fn one_path(ground: Ground, depth: usize, prefix: &str) -> Replay {
    let path = BY_DEPTH[DEPTHS.binary_search(&depth).expect("one of the depths")];
    let lookups = vec![lstat(format!("{prefix}{path}"))];
    let tree = with_ancestors(path, Kind::File);
    Replay::new(ground, tree, vec![bytes("/")], lookups).drawn(HOT_LOOKUPS, HOT_LOOKUPS, || 0)
}

pub fn hot(depth: usize) -> Replay {
    one_path(Ground::Memory, depth, "")
}

pub fn uncached_hot() -> Replay {
    one_path(Ground::Uncached, 8, "/")
}

/// Draws ranks under `count`, where rank `n` has the weight 1 ÷ (`n` + 1).
fn zipf(count: usize, mut dice: Dice) -> impl FnMut() -> usize {
    let sums = (1..=count).scan(0, |sum, rank| {
        *sum += (1 << 40) / rank;
        Some(*sum)
    });
    let sums = Vec::from_iter(sums);
    move || {
        let drawn = dice.below(sums[count - 1]);
        sums.partition_point(|&sum| sum <= drawn)
    }
}

/// The shape of Linux's source tree.
pub struct Linux {
    tree: Vec<Node>,
    /// All but the directories, from the top, in the order of git's index.
    files: Vec<PathBuf>,
}

impl Linux {
    pub fn read() -> Result<Self> {
        let top = last_line(&mut Command::new("scripts/bench-tree"))?;
        Self::walk(top.as_ref()).map_err(|error| format!("cannot read {top}: {error}"))
    }

    fn walk(top: &Path) -> std::io::Result<Self> {
        let (mut tree, mut files) = (with_ancestors(TOP, Kind::Directory), Vec::new());
        let entries = WalkDir::new(top).min_depth(1).sort_by_file_name();
        for entry in entries
            .into_iter()
            .filter_entry(|entry| !ADDED.iter().any(|&name| entry.file_name() == name))
        {
            let entry = entry?;
            let relative = entry.path().strip_prefix(top).expect("below the top");
            let kind = match entry.file_type() {
                kind if kind.is_dir() => Kind::Directory,
                kind if kind.is_symlink() => Kind::Link(bytes(fs::read_link(entry.path())?).into()),
                _ => Kind::File,
            };
            if kind != Kind::Directory {
                files.push(relative.to_owned());
            }
            let path = bytes(Path::new(TOP).join(relative));
            tree.push(Node { path, kind });
        }
        files.sort_by(|one, other| one.as_os_str().cmp(other.as_os_str()));
        Ok(Self { tree, files })
    }

    fn scan(&self, ground: Ground, prefix: &Path) -> Replay {
        let lookups = self.files.iter().map(|file| lstat(prefix.join(file)));
        let starts = vec![bytes(Path::new("/").join(TOP))];
        Replay::new(ground, self.tree.clone(), starts, lookups.collect())
    }

    pub fn relative(&self) -> Replay {
        self.scan(Ground::Memory, "".as_ref())
    }

    pub fn absolute(&self) -> Replay {
        self.scan(Ground::Memory, &Path::new("/").join(TOP))
    }

    pub fn uncached(&self) -> Replay {
        self.scan(Ground::Uncached, &Path::new("/").join(TOP))
    }

    /// Lookups of the files that `rank` picks from one fixed shuffle.
    fn ranked(&self, warming: u64, count: u64, mut rank: impl FnMut() -> usize) -> Replay {
        let files = shuffled(self.files.len(), &mut Dice(1));
        self.relative().drawn(warming, count, || files[rank()])
    }

    pub fn random(&self, among: Option<usize>) -> Replay {
        let (among, mut dice) = (among.unwrap_or(usize::MAX).min(self.files.len()), Dice(2));
        let warming = (40 * among as u64).clamp(WARMING.0, WARMING.1);
        self.ranked(warming, RANDOM_LOOKUPS, || dice.below(among))
    }

    pub fn zipf(&self) -> Replay {
        self.ranked(WARMING.1, RANDOM_LOOKUPS, zipf(self.files.len(), Dice(2)))
    }

    pub fn once(&self) -> Replay {
        let mut ranks = 0..self.files.len();
        self.ranked(0, ranks.len() as u64, || {
            ranks.next().expect("one for each file")
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use harness::fs::{make_file, make_link};

    #[test]
    fn zipf_halves_from_the_first_rank_to_the_second() {
        let (mut draw, mut counts) = (zipf(100, Dice(1)), [0.0_f64; 100]);
        (0..200_000).for_each(|_| counts[draw()] += 1.0);
        assert!((counts[0] / counts[1] - 2.0).abs() < 0.1, "{counts:?}");
        assert!((counts[0] / counts[99] - 100.0).abs() < 15.0, "{counts:?}");
    }

    #[test]
    fn a_tree_is_scanned_in_gits_order_or_each_file_once() {
        let top = tempfile::tempdir().unwrap();
        for file in ["a/b", "a.c", ".git/index", "z/y/x"] {
            make_file(top.path().join(file));
        }
        make_link("a", top.path().join("link"));
        let linux = Linux::walk(top.path()).unwrap();
        let paths = linux
            .relative()
            .lookups
            .into_iter()
            .map(|lookup| lookup.path);
        assert_eq!(
            Vec::from_iter(paths),
            ["a.c", "a/b", "link", "z/y/x"].map(bytes)
        );
        assert_eq!(
            linux.absolute().lookups[1].path,
            bytes("/home/dev/linux/a/b")
        );
        let mut order = linux.once().order;
        order.sort();
        assert_eq!(order, [0, 1, 2, 3]);
    }
}
