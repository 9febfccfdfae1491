// SPDX-License-Identifier: GPL-2.0

//! `stat` and `open` on each pattern of path. The names of the patterns are the paper's.

use super::{calls::Call, lmbench::lat_syscall, tree};
use crate::{
    case::Case,
    meter::{elapsed, Meter},
    paths::{BY_DEPTH, DEEP, DEPTHS},
    words::counted,
};
use harness::{fs::make_link, mount, sys::cstr};
use std::{
    env,
    fs::{self, File},
    os::fd::AsRawFd,
    thread,
    time::Duration,
};

/// Name, description and path.
type Pattern = (&'static str, &'static str, &'static str);

const PRESENT: [Pattern; 4] = [
    (
        "link-f",
        "4 components, the last a symlink",
        "XXX/YYY/ZZZ/LLL",
    ),
    (
        "link-d",
        "4 components, the first a symlink",
        "LLL/YYY/ZZZ/FFF",
    ),
    ("dotdot-1", "`XXX/../FFF`", "XXX/../FFF"),
    (
        "dotdot-2",
        "`XXX/YYY/../../XXX/YYY/ZZZ/FFF`",
        "XXX/YYY/../../XXX/YYY/ZZZ/FFF",
    ),
];

const ABSENT: [Pattern; 3] = [
    ("neg-f", "4 components, the last missing", "XXX/YYY/ZZZ/NNN"),
    (
        "neg-d",
        "4 components, the first missing",
        "NNN/YYY/ZZZ/FFF",
    ),
    (
        "neg-deep",
        "10 components, the eighth missing",
        "XXX/YYY/ZZZ/AAA/BBB/CCC/DDD/NNN/GGG/FFF",
    ),
];

const ABSOLUTE: [Pattern; 2] = [
    (
        "absolute",
        "7 components from `/`, across a mount",
        "/mnt/ext4/paths/XXX/YYY/ZZZ/FFF",
    ),
    (
        "procfs",
        "4 components from `/`, in procfs",
        "/proc/sys/kernel/ostype",
    ),
];

/// What the paths lie on.
#[derive(Clone, Copy, PartialEq)]
pub enum Ground {
    Ext4,
    Tmpfs,
    Overlayfs,
    Selinux,
}

impl Ground {
    /// Enters the directory called `name`, which holds `files` and what `more` makes.
    fn enter(self, name: &str, files: &[String], more: impl FnOnce()) {
        let top = format!("{}/{name}", tree::DISK);
        if self == Self::Selinux && !fs::exists("/sys/fs/selinux/enforce").unwrap() {
            harness::selinux::start();
        }
        tree::enter(name, || {
            if self == Self::Tmpfs {
                mount::tmpfs(&top);
                env::set_current_dir(&top).unwrap();
            }
            tree::make_files(files);
            more();
            if self == Self::Overlayfs {
                mount::overlay(&top, &format!("{top}.upper"), &top, "");
            }
        });
        env::set_current_dir(&top).unwrap();
    }

    /// Enters the directory that the patterns start from.
    pub fn enter_patterns(self) {
        self.enter("paths", &BY_DEPTH.map(String::from), || {
            make_link("XXX", "LLL");
            make_link("FFF", "XXX/YYY/ZZZ/LLL");
            // Under relatime, each use of a link writes its atime until that is past its ctime.
            thread::sleep(Duration::from_millis(20));
        });
    }
}

fn present(ground: Ground, call: Call, name: &str, title: &str, path: &'static str) -> Case {
    let name = format!("{}.{name}", call.name());
    let title = format!("{}, {title}", call.name());
    Case::new(name, title, move || {
        ground.enter_patterns();
        lat_syscall(call, path)
    })
}

fn absent(ground: Ground, call: Call, (name, title, path): Pattern) -> Case {
    let name = format!("{}.{name}", call.name());
    let title = format!("{}, {title}", call.name());
    Case::new(name, title, move || {
        ground.enter_patterns();
        let path = cstr(path);
        move |meter: &Meter| meter.repeat(200, 1000, || call.miss(&path))
    })
}

fn relative(ground: Ground, call: Call, depth: usize, path: &'static str) -> Case {
    let name = match call {
        Call::Stat => "fstatat",
        Call::Open => "openat",
    };
    let title = format!("{name}, {}", counted(depth, "component"));
    let name = format!("{name}.{depth}");
    Case::new(name, title, move || {
        ground.enter_patterns();
        let (directory, path) = (File::open(".").unwrap(), cstr(path));
        move |meter: &Meter| {
            meter.repeat(200, 1000, || assert!(call.at(directory.as_raw_fd(), &path)))
        }
    })
}

/// Paths that share no directory, each used `uses` times. All are in the dcache, and since the module
/// is fresh for each sample, none is in its tables.
fn unrepeated(ground: Ground, call: Call, depth: usize, path: &'static str, uses: usize) -> Case {
    let (name, how) = match uses {
        1 => ("miss", "never repeated"),
        _ => ("twice", "each used only twice"),
    };
    let title = format!("{}, {}, {how}", call.name(), counted(depth, "component"));
    let name = format!("{}.{name}-{depth}", call.name());
    Case::new(name, title, move || {
        let files: Vec<_> = (0..300)
            .map(|n| path.replace("XXX", &format!("{n:03}")))
            .collect();
        ground.enter(&format!("unrepeated-{depth}"), &files, || ());
        let paths = tree::visit(&files);
        move |meter: &Meter| {
            let (warming, timed) = paths.split_at(100);
            let run = |paths| elapsed(|| (0..uses).for_each(|_| call.find_all(paths)));
            run(warming);
            meter.watch(|| run(timed)) / (uses * timed.len()) as f64
        }
    })
}

fn many() -> Case {
    let name = "stat.many";
    let title = "stat, 1,000 files at depth 8 in 100 directories";
    Case::new(name, title, || {
        let files: Vec<_> = (0..1000)
            .map(|n| format!("XXX/{}", tree::spread(n, 10)))
            .collect();
        Ground::Ext4.enter("many", &files, || ());
        let paths = tree::visit(&files);
        move |meter: &Meter| meter.repeat(24, 5, || Call::Stat.find_all(&paths)) / 1000.0
    })
}

pub fn cases(ground: Ground) -> Vec<Case> {
    let mut cases = Vec::new();
    // Elsewhere than on plain ext4, fewer depths keep the run short.
    let depths = |everywhere: &'static [usize], on_ext4: &'static [usize]| {
        let is_ext4 = ground == Ground::Ext4;
        let wanted = if is_ext4 { on_ext4 } else { everywhere };
        let all = DEPTHS.into_iter().zip(BY_DEPTH);
        all.filter(|(depth, _)| wanted.contains(depth))
    };
    for call in Call::BOTH {
        for (depth, path) in depths(&[1, 4, 8, 16], &DEPTHS) {
            let title = counted(depth, "component");
            cases.push(present(ground, call, &depth.to_string(), &title, path));
        }
        cases.extend(PRESENT.map(|(name, title, path)| present(ground, call, name, title, path)));
        cases.extend(ABSENT.map(|pattern| absent(ground, call, pattern)));
        cases
            .extend(depths(&[4], &[2, 4, 8]).map(|(n, path)| unrepeated(ground, call, n, path, 1)));
        cases.extend(depths(&[4], &[1, 4]).map(|(n, path)| relative(ground, call, n, path)));
    }
    if ground == Ground::Ext4 {
        cases.extend(
            ABSOLUTE.map(|(name, title, path)| present(ground, Call::Stat, name, title, path)),
        );
        cases.push(unrepeated(ground, Call::Stat, 8, DEEP, 2));
        cases.push(many());
    }
    cases
}
