// SPDX-License-Identifier: GPL-2.0

//! Choosing lookups: a place, one of the many ways to spell it, and a call.

use super::{parse, Generator};
use crate::{
    cast::Role,
    fixture::{self, Node, BIG, LONG},
    script::Step,
};

/// A directory, and another way to it.
const ALIASES: &[(&str, &str)] = &[
    ("/a", "/la"),
    ("/a", "/m/bind"),
    ("/a/b", "/tmp/d"),
    ("/b", "/lb"),
    ("/b", "/a/a/up"),
    ("/b", "/m/id"),
];
pub(super) const BUFFER_SIZES: &str = "24 32 64 280 280 1024 4096 32768";

/// A lookup that is repeated.
pub(super) struct Probe {
    pub step: Step,
    /// The paths of the things that it depends on. The last is where it ends, and may be missing.
    pub route: Vec<String>,
}

/// Whether `node` is in the part of the fixture that gets most of the attention.
pub(super) fn is_small(node: &Node) -> bool {
    matches!(node.path.split('/').nth(1), Some("a" | "b" | "tmp"))
}

/// What is left of `path` below `directory`: nothing, or something that starts with a slash.
fn below<'a>(path: &'a str, directory: &str) -> Option<&'a str> {
    path.strip_prefix(directory)
        .filter(|rest| rest.is_empty() || rest.starts_with('/'))
}

/// `path` as it is reached from `base`.
fn relative(path: &str, mut base: &str) -> String {
    let mut up = String::new();
    loop {
        match below(path, base) {
            Some("") => return up + ".",
            Some(rest) => return up + &rest[1..],
            None => base = &base[..base.rfind('/').expect("an absolute path")],
        }
        up += "../";
    }
}

impl Generator {
    /// Adds lookups of one path by all of `roles`.
    pub(super) fn add_probes(&mut self, roles: &[Role]) {
        let place = self.place();
        let ends = place.match_indices('/').skip(1).map(|found| found.0);
        let mut route: Vec<_> = ends.map(|end| place[..end].to_owned()).collect();
        let path = self.detour(&place, &mut route);
        let path = self.spell(&path, roles[0]);
        route.push(place);

        let mut call = self.lookup(&path);
        for &role in roles {
            if self.dice.one_in(3) {
                call = self.lookup(&path);
            }
            let line = if role.ring_personality().is_some() && self.dice.one_in(6) {
                let how = self.dice.word("- async personality async,personality");
                format!(
                    "{} {} {path} {how}",
                    role.name(),
                    self.dice.word("ring_stat ring_open")
                )
            } else {
                format!("{} {call}", role.name())
            };
            self.probes.push(Probe {
                step: parse(&line),
                route: route.clone(),
            });
        }
    }

    fn place(&mut self) -> String {
        let nodes = fixture::nodes();
        let mut node = |wanted: &dyn Fn(&Node) -> bool| {
            let matching: Vec<_> = nodes.iter().filter(|node| wanted(node)).collect();
            self.dice.pick(&matching).path.clone()
        };
        let (small, big) = (node(&is_small), node(&|node| node.path.starts_with(BIG)));
        let long = node(&|node| node.path.starts_with(LONG) && node.path.len() > 3500);
        match self.dice.below(40) {
            0 => long,
            1 => big,
            2 if self.dice.one_in(2) => format!("{}/{}", self.directory(), "n".repeat(256)),
            2..8 => format!("{}/{}", self.directory(), self.dice.word("x x t0 %c3%28")),
            8..11 => format!("{small}/{}", self.dice.word("x/f x/a/f f")),
            _ => small,
        }
    }

    /// Perhaps goes to `place` through symlinks or another mount, and adds that to `route`.
    fn detour(&mut self, place: &str, route: &mut Vec<String>) -> String {
        let (real, alias) = self.dice.pick(ALIASES);
        if let Some(rest) = below(place, real) {
            route.push(alias.into());
            return format!("{alias}{rest}");
        }
        let before = match self.dice.below(40) {
            0 => "/proc/thread-self/root".into(),
            1 => "/upper".into(),
            2 => "/..".into(),
            // Either side of the most links that an entry, and a walk, can follow.
            3 | 4 => "/s".repeat(self.dice.pick(&[1, 2, 8, 9, 39, 40, 41])),
            _ => String::new(),
        };
        before + place
    }

    /// Perhaps makes `path` relative, and adds dots and slashes.
    fn spell(&mut self, path: &str, role: Role) -> String {
        let [cwd, first, second] = self.bases[role as usize];
        let (start, mut path) = match self.dice.below(8) {
            0..3 => ("", path.to_owned()),
            3..6 => ("", relative(path, cwd)),
            6 => ("@0:", relative(path, first)),
            _ => ("@1:", relative(path, second)),
        };
        let slashes: Vec<_> = path.match_indices('/').map(|found| found.0).collect();
        if !slashes.is_empty() && self.dice.one_in(3) {
            let noise = self.dice.word("/ /. /./. /a/.. /b/.. /a/b/../..");
            path.insert_str(self.dice.pick(&slashes), noise);
        }
        if self.dice.one_in(8) {
            path += self.dice.word("/ // /. /..");
        }
        format!("{start}{path}")
    }

    fn lookup(&mut self, path: &str) -> String {
        let dice = &mut self.dice;
        match dice.below(20) {
            0..3 => format!(
                "open {path} {} -",
                dice.word("- - write path directory nofollow path,nofollow")
            ),
            3..6 => {
                let resolve = "no_xdev no_symlinks no_magiclinks beneath in_root in_root cached \
                               in_root,no_xdev beneath,no_symlinks cached,in_root";
                format!(
                    "open {path} {} {}",
                    dice.word("- path path,nofollow"),
                    dice.word(resolve)
                )
            }
            6 | 7 => format!(
                "access {path} {} {}",
                dice.word("- r w x"),
                dice.word("- effective nofollow")
            ),
            8 => format!("readlink {path}"),
            9 if !path.starts_with('@') => format!("getacl {path}"),
            10 => format!("exec {path}"),
            11 => format!("list {path} {}", dice.word(BUFFER_SIZES)),
            _ => format!("stat {path} {}", dice.word("- - - nofollow")),
        }
    }
}
