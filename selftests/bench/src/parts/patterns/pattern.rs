// SPDX-License-Identifier: GPL-2.0

//! A way to use a set of paths, described by a few numbers, and how it is timed.

use super::worker::Worker;
use crate::{
    case::Case,
    meter::Meter,
    parts::{
        calls::{chmod, rename},
        tree::{self, USER},
    },
    paths::shuffled,
};
use harness::{dice::Dice, mount, process::user_namespace, sys::cstr, User};
use serde::{Deserialize, Serialize};
use std::{
    env,
    ffi::CString,
    fs::File,
    os::unix::fs::{chown, MetadataExt},
    path::Path,
};

/// The first component of every path, and what is changed.
const TOP: &str = "top";

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
pub enum Place {
    Ext4,
    Tmpfs,
    /// Ext4, below a directory of mode 0700 that is not root's.
    Private,
    /// The idmapped lower layer of an overlayfs. The first ordinary user owns it.
    Overlay,
}

/// What happens between lookups, untimed.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
pub enum Change {
    Nothing,
    SameMode,
    SameOwner,
    /// Others lose the right to search the top, and get it back.
    Mode,
    /// Away and back.
    Rename,
    /// The processes end, and new ones go on in new mount namespaces.
    Namespace,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
pub struct Pattern {
    pub place: Place,
    /// Components in each path, from 3.
    pub depth: usize,
    /// Whether the paths part at their second component, and not at their last directory.
    pub apart: bool,
    pub directories: usize,
    /// In each directory.
    pub files: usize,
    /// How often in a row a pass uses each path.
    pub uses: usize,
    /// Whether each pass has an order of its own.
    pub shuffled: bool,
    /// Passes before the timed ones.
    pub warming: usize,
    pub passes: usize,
    /// Ordinary users, each with a process. With none, root does the work.
    pub users: usize,
    /// Lookups in a user's turn. A change comes before each turn.
    pub turn: usize,
    pub change: Change,
}

impl Pattern {
    /// One pass by root over one path.
    pub const PLAIN: Self = Self {
        place: Place::Ext4,
        depth: 8,
        apart: false,
        directories: 1,
        files: 1,
        uses: 1,
        shuffled: false,
        warming: 0,
        passes: 1,
        users: 0,
        turn: 1 << 30,
        change: Change::Nothing,
    };

    /// A pattern as the search prints it.
    pub fn parse(text: &str) -> Result<Self, String> {
        let new: Self = serde_json::from_str(text)
            .map_err(|error| format!("not a pattern as the search prints it: {error}"))?;
        let counts = [new.directories, new.files, new.uses, new.passes, new.turn];
        if counts.contains(&0) || !(3..=100).contains(&new.depth) {
            return Err("its depth is from 3 to 100, and only warming and users may be 0".into());
        }
        Ok(new)
    }

    pub fn lookups_in_a_pass(&self) -> usize {
        self.directories * self.files * self.uses
    }

    fn path(&self, index: usize) -> String {
        let (directory, file) = (index / self.files, index % self.files);
        let between = "sub/".repeat(self.depth - 3);
        match self.apart {
            true => format!("{TOP}/d{directory:04}/{between}f{file}"),
            false => format!("{TOP}/{between}d{directory:04}/f{file}"),
        }
    }

    /// Makes the files, and enters the directory above them. Patterns of one shape share a tree.
    fn enter(&self) -> Vec<CString> {
        let name = format!("patterns-{:?}", self.place);
        let base = Path::new(tree::DISK).join(&name);
        tree::enter(name, || {
            if self.place == Place::Tmpfs {
                mount::new("tmpfs", &base, "tmpfs", "mode=755,nr_inodes=0");
            }
        });
        let shape = base.join(format!("{}-{}-{}", self.depth, self.apart, self.files));
        let paths = Vec::from_iter((0..self.directories * self.files).map(|n| self.path(n)));
        tree::enter(&shape, || ());
        tree::make_files(&paths);
        if self.place == Place::Private {
            chown(TOP, Some(USER.uid), Some(USER.gid)).expect("chown");
            chmod(&cstr(TOP), 0o700);
        }
        if self.place == Place::Overlay {
            env::set_current_dir(&base).expect("enter the base");
            mount::new_namespace();
            mount::idmapped(
                &shape,
                "lower",
                &user_namespace(&format!("0 {} 1", USER.uid)),
            );
            mount::overlay("lower", "upper", "merged", "");
            env::set_current_dir("merged").expect("enter the overlay");
        }
        tree::visit(&paths)
    }

    /// The index of each lookup's path, through all the passes.
    fn order(&self) -> Vec<usize> {
        let (mut order, mut dice) = (Vec::new(), Dice(1));
        let mut paths = Vec::from_iter(0..self.directories * self.files);
        for _ in 0..self.warming + self.passes {
            if self.shuffled {
                paths = shuffled(paths.len(), &mut dice);
            }
            order.extend(paths.iter().flat_map(|&path| [path].repeat(self.uses)));
        }
        order
    }

    fn sample(&self, meter: &Meter, paths: &[CString], order: &[usize]) -> f64 {
        let (top, aside) = (cstr(TOP), c"aside");
        let status = File::open(TOP).and_then(|top| top.metadata()).expect(TOP);
        let mode = status.mode() & 0o7777;
        let hire = |index: usize| {
            let user = User::new(if self.users == 0 {
                0
            } else {
                USER.uid + index as u32
            });
            Worker::new(user, self.change == Change::Namespace, paths, order)
        };
        let mut workers = Vec::from_iter((0..self.users.max(1)).map(hire));
        let mut turns = (0..workers.len()).cycle();
        let mut work = |first: usize, end: usize| {
            let turn = |start: usize| {
                let index = turns.next().expect("a worker");
                match self.change {
                    Change::Nothing => {}
                    Change::SameMode => chmod(&top, mode),
                    Change::SameOwner => chown(TOP, Some(status.uid()), None).expect("chown"),
                    Change::Mode => [mode & !1, mode]
                        .into_iter()
                        .for_each(|mode| chmod(&top, mode)),
                    Change::Rename => {
                        rename(&top, aside);
                        rename(aside, &top);
                    }
                    Change::Namespace => workers[index] = hire(index),
                }
                workers[index].time(start..end.min(start + self.turn))
            };
            (first..end).step_by(self.turn).map(turn).sum::<f64>()
        };
        let untimed = self.warming * self.lookups_in_a_pass();
        work(0, untimed);
        meter.watch(|| work(untimed, order.len())) / (order.len() - untimed) as f64
    }

    /// The cost of one `stat`.
    pub fn case(self, name: impl Into<String>, title: impl Into<String>) -> Case {
        Case::new(name, title, move || {
            let (paths, order) = (self.enter(), self.order());
            move |meter: &Meter| self.sample(meter, &paths, &order)
        })
    }
}

#[test]
fn a_pattern_has_the_shape_and_the_reuse_that_it_says() {
    let pattern = Pattern {
        depth: 5,
        directories: 2,
        files: 2,
        uses: 2,
        warming: 1,
        ..Pattern::PLAIN
    };
    assert_eq!(pattern.path(3), "top/sub/sub/d0001/f1");
    assert_eq!(
        Pattern {
            apart: true,
            ..pattern
        }
        .path(2),
        "top/d0001/sub/sub/f0"
    );
    assert_eq!(pattern.order(), [0, 0, 1, 1, 2, 2, 3, 3].repeat(2));
}
