// SPDX-License-Identifier: GPL-2.0

//! Writing a script from a seed.
//!
//! A script is a series of scenes. In each, a few roles repeat a few lookups ([`probes`]) until
//! they hit, while things that those lookups depend on are changed and changed back ([`upsets`]),
//! and directories are listed as names come and go ([`listings`]). No result is looked at, so a
//! script means the same with any steps left out.

mod listings;
mod probes;
mod selinux;
pub mod trouble;
mod upsets;

use crate::{
    cast::Role,
    fixture::{self, Form, Node},
    script::Step,
    Filesystem, Script,
};
use harness::dice::Dice;
use probes::Probe;

const ROLES_IN_SCENE: usize = 3;
const PATHS_IN_SCENE: usize = 4;
const TURNS_IN_SCENE: usize = 40;
/// How many changes can be waiting to be undone.
const MOST_UPSETS: usize = 3;

const PROLOGUE: &str = "root bind /a /m/bind -
    root idmap /b /m/id
    root bind /m/private /m/private -
    root propagate /m/private private";

struct Generator {
    dice: Dice,
    under_selinux: bool,
    steps: Vec<Step>,
    operations: u64,
    /// The small directories of the fixture.
    directories: Vec<&'static Node>,
    /// For each role, what its working directory and its slots 0 and 1 should be.
    bases: [[&'static str; 3]; Role::ALL.len()],
    probes: Vec<Probe>,
    /// The lines that undo each change in force, and the probe that it was aimed at.
    undo: Vec<(String, usize)>,
}

/// The script of `seed`, which has at least this many operations. `under_selinux`, it changes labels,
/// domains and policy as well.
pub fn script(filesystem: Filesystem, seed: u64, operations: u64, under_selinux: bool) -> Script {
    let small = |node: &&Node| node.form == Form::Directory && probes::is_small(node);
    let mut generator = Generator {
        dice: Dice(seed),
        under_selinux,
        steps: Vec::new(),
        operations: 0,
        directories: fixture::nodes().iter().filter(small).collect(),
        bases: Default::default(),
        probes: Vec::new(),
        undo: Vec::new(),
    };
    generator.write(PROLOGUE);
    if under_selinux {
        generator.write(selinux::PROLOGUE);
    }
    while generator.operations < operations {
        generator.scene();
    }
    Script {
        filesystem,
        steps: generator.steps,
    }
}

/// Has `script` begin by missing `count` names, so that the rest runs among their negative dentries.
pub fn add_flood(script: &mut Script, count: usize) {
    let misses = (0..count).map(|n| parse(&format!("root 2x stat /m/absent{n} -")));
    script.steps.splice(..0, misses);
}

fn parse(line: &str) -> Step {
    Step::parse(line).unwrap_or_else(|cause| panic!("generated '{line}': {cause}"))
}

impl Generator {
    fn push(&mut self, step: Step) {
        self.operations += u64::from(step.times);
        self.steps.push(step);
    }

    fn write(&mut self, lines: &str) {
        lines.lines().for_each(|line| self.push(parse(line)));
    }

    fn directory(&mut self) -> &'static str {
        &self.dice.pick(&self.directories).path
    }

    fn scene(&mut self) {
        let roles = [(); ROLES_IN_SCENE].map(|()| self.dice.pick(&Role::ALL[1..]).1);
        // Equal bases make equal keys, so one role's entries are there for another to be refused.
        let bases = ["", self.dice.word("/a /b /a/a /m/bind"), self.directory()];
        let bases = [self.dice.pick(&bases), bases[1], bases[2]];
        for role in roles {
            let (name, [cwd, first, second]) = (role.name(), bases);
            self.bases[role as usize] = bases;
            self.write(&format!(
                "{name} chdir {cwd}/\n{name} hold 0 {first} path\n{name} hold 1 {second} path"
            ));
        }
        self.probes.clear();
        for _ in 0..PATHS_IN_SCENE {
            self.add_probes(&roles);
        }

        for _ in 0..TURNS_IN_SCENE {
            match self.dice.below(20) {
                0..3 if self.undo.len() < MOST_UPSETS => self.upset(),
                0..6 => self.restore(),
                6 => self.listing(),
                _ => self.burst(),
            }
        }
        while !self.undo.is_empty() {
            self.restore();
        }
    }

    /// One role's lookups, some of them often enough to earn an entry.
    fn burst(&mut self) {
        let role = self.probes[self.dice.below(self.probes.len())].step.role;
        for index in 0..self.probes.len() {
            if self.probes[index].step.role == role {
                let times = self.dice.pick(&[1, 1, 1, 1, 2, 2, 3, 10]);
                self.repeat(index, times);
            }
        }
    }

    fn repeat(&mut self, probe: usize, times: u32) {
        let step = &self.probes[probe].step;
        // Each listing is many system calls.
        let times = if step.action.call.name == "list" {
            times.min(3)
        } else {
            times
        };
        self.push(Step {
            times,
            ..step.clone()
        });
    }

    /// Changes something between two runs of a lookup that depends on it.
    fn change(&mut self, lines: &str, probe: usize) {
        let times = self.dice.pick(&[1, 4, 12]);
        self.repeat(probe, times);
        self.write(lines);
        self.repeat(probe, 1);
    }

    fn upset(&mut self) {
        let probe = self.dice.below(self.probes.len());
        let (lines, undo) = self.plan_upset(probe);
        self.change(&lines, probe);
        self.undo.push((undo, probe));
    }

    /// Undoes the latest change, which keeps the tree from decaying until nothing is found.
    fn restore(&mut self) {
        if let Some((lines, probe)) = self.undo.pop() {
            self.change(&lines, probe);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_seed_gives_one_script_which_survives_its_text_form() {
        let text = |seed| script(Filesystem::Ext4, seed, 20_000, false).to_string();
        for seed in 0..20 {
            assert_eq!(
                Script::parse(text(seed).as_bytes()).unwrap().to_string(),
                text(seed)
            );
            assert_ne!(text(seed), text(seed + 1));
        }
    }
}
