// SPDX-License-Identifier: GPL-2.0

//! Writing a script in which a file system is damaged, stops, or is repaired.
//!
//! A script works on a few names of one directory. It has the caches learn them, changes them, lets
//! its [`Plot`] happen, and asks again. Sectors are unreadable from the mount or not at all, and no
//! step frees the page cache, so no answer depends on which blocks happen to be in memory.

use super::parse;
use crate::{script::Step, Filesystem, Script};
use disks::{
    damage::{self, Damage},
    Format, Kind, Place,
};
use harness::dice::Dice;

/// What goes wrong in a script.
#[derive(Clone, Copy)]
pub struct Plot {
    pub kind: Kind,
    cause: Cause,
}

#[derive(Clone, Copy)]
enum Cause {
    Damage(&'static Damage),
    /// One of these kinds of damage, which no listing reports, is repaired before anything meets it.
    Repair(&'static [&'static str]),
    /// Befalls a sound file system.
    Event(&'static str, fn(&mut Writer)),
}

type Event = (&'static str, &'static [Kind], fn(&mut Writer));

const EVERY_KIND: &[Kind] = &[Kind::Ext4, Kind::Xfs, Kind::Btrfs];
const EVENTS: &[Event] = &[
    ("shutdown", &[Kind::Ext4, Kind::Xfs], |writer| {
        let first = writer.dice.word("everything log nothing");
        writer.write(&format!("host shutdown {first}"));
    }),
    ("abort", &[Kind::Ext4], |writer| {
        let call = writer.dice.word("abort report_error");
        writer.write(&format!("host {call}"));
    }),
    ("failed_commit", EVERY_KIND, |writer| {
        writer.write("host fail_writes all\nhost syncfs");
    }),
    // Each change is written as it is made, so one fails halfway.
    ("failed_change", EVERY_KIND, |writer| {
        writer.write("host reconfigure sync");
        writer.learn();
        writer.write("host fail_writes all");
        writer.changes(4);
    }),
    // The transaction aborts before the changes that btrfs has put off are made.
    ("failed_fsync", &[Kind::Btrfs], |writer| {
        writer.write("host fail_writes superblock\nroot create synced -\nhost fsync synced");
    }),
    ("remount", EVERY_KIND, Writer::read_only),
    ("rebuild", &[Kind::Xfs], Writer::mend),
];

const REPAIRS: &[(Kind, &[&str])] = &[
    (
        Kind::Ext4,
        &["free_inode", "free_inode", "wrong_type", "wrong_dots"],
    ),
    (Kind::Xfs, &["altered_name", "bad_leaves"]),
];

impl Plot {
    pub fn all() -> Vec<Self> {
        let of_kind = |&kind: &Kind| {
            let events = EVENTS.iter().filter(move |event| event.1.contains(&kind));
            let events = events.map(|event| Cause::Event(event.0, event.2));
            let repairs = REPAIRS.iter().filter(move |repair| repair.0 == kind);
            let repairs = repairs.map(|repair| Cause::Repair(repair.1));
            let damage = damage::all(kind).iter().map(Cause::Damage);
            let causes = damage.chain(repairs).chain(events);
            causes.map(move |cause| Self { kind, cause })
        };
        EVERY_KIND.iter().flat_map(of_kind).collect()
    }

    pub fn name(self) -> String {
        let name = match self.cause {
            Cause::Damage(&Damage { name, .. }) | Cause::Event(name, _) => name,
            Cause::Repair(_) => "repair",
        };
        format!("{}.{name}", self.kind.name())
    }

    /// The script of `seed`, which also picks the format.
    pub fn script(self, seed: u64) -> Script {
        let mut dice = Dice(seed);
        let formats = Format::ALL.map(|row| row.1).into_iter();
        let formats: Vec<_> = formats
            .filter(|format| format.kind() == self.kind)
            .collect();
        let format = dice.pick(&formats);
        let place = dice.pick(match self.cause {
            Cause::Damage(damage) => damage.places,
            Cause::Repair(_) => &[Place::LARGE],
            Cause::Event(..) => &[Place::TINY, Place::SMALL, Place::LARGE],
        });
        let mut writer = Writer {
            victim: dice.below(place.count),
            unseen: place.count + SPARE_NAMES,
            dice,
            kind: self.kind,
            place,
            touched: Vec::new(),
            steps: Vec::new(),
        };
        match self.cause {
            Cause::Damage(damage) => writer.live_with(damage),
            Cause::Repair(choices) => {
                let damage = writer.dice.pick(choices);
                writer.damage(damage);
                writer.repair();
            }
            Cause::Event(_, event) => writer.suffer(event),
        }
        Script {
            filesystem: Filesystem::Image(format),
            steps: writer.steps,
        }
    }
}

/// How many names that do not exist at first are made and removed.
const SPARE_NAMES: usize = 3;
/// More than a file system waits for before it lets a listing answer for absent names.
const ABSENT_LOOKUPS: usize = 6;

struct Writer {
    dice: Dice,
    kind: Kind,
    place: Place,
    /// The number of the name that damage is aimed at, and that most steps are near.
    victim: usize,
    /// The number of a name that has not been looked up.
    unseen: usize,
    /// The paths that have been changed since the last survey.
    touched: Vec<String>,
    steps: Vec<Step>,
}

impl Writer {
    fn write(&mut self, lines: &str) {
        self.steps.extend(lines.lines().map(parse));
    }

    fn damage(&mut self, name: &str) {
        let (dir, victim) = (self.place.dir, self.victim);
        self.write(&format!("host damage {name} {dir} {victim}"));
    }

    /// A reported error ends caching until the next mount, so each mount meets the damage in another order.
    fn live_with(&mut self, damage: &Damage) {
        self.damage(damage.name);
        // Nothing is changed, so the damage is still there for the next mount.
        self.learn();
        self.survey();
        if damage.name.starts_with("unreadable") && self.dice.one_in(2) {
            self.write("host mount_again");
            self.learn();
            self.write("host heal");
            self.survey();
        }
        if !damage.bears_changes {
            return;
        }
        let listed_first = self.dice.one_in(2);
        for listed in [listed_first, !listed_first] {
            self.write("host mount_again");
            if listed {
                self.learn();
            }
            self.changes(5);
            self.survey();
        }
        if self.kind != Kind::Btrfs {
            self.write("host mount_again");
            self.repair();
        }
    }

    fn repair(&mut self) {
        self.learn();
        self.mend();
        self.survey();
        self.changes(5);
        self.survey();
    }

    fn suffer(&mut self, event: fn(&mut Self)) {
        for _ in 0..2 {
            self.learn();
            self.changes(4);
            if self.dice.one_in(2) {
                self.write("host syncfs");
            }
            self.learn();
            self.changes(6);
            event(self);
            self.survey();
            self.changes(3);
            if self.dice.one_in(2) {
                self.write("host heal\nhost reconfigure -");
            }
            self.survey();
            self.write("host heal\nhost mount_again");
        }
        self.survey();
    }

    fn read_only(&mut self) {
        self.write("host reconfigure ro");
        self.learn();
        self.changes(2);
        self.write("host reconfigure -");
    }

    /// Repairs the directory while it is open.
    fn mend(&mut self) {
        if self.kind == Kind::Xfs {
            return self.write(&format!("host heal\nhost rebuild {}", self.place.dir));
        }
        if self.dice.one_in(2) {
            self.write("host reconfigure ro");
            self.learn();
        }
        // ext4 would go on with the entries that it had buffered in the open file before the repair.
        self.write("host repair\nroot seek 1 0");
    }

    /// A path in the directory, which is most often the victim's or one near it.
    fn path(&mut self) -> String {
        let Self { place, victim, .. } = *self;
        match self.dice.below(10) {
            0..2 => place.path(victim),
            2 => place.altered_path(victim),
            3..6 => place.path((victim + 1 + self.dice.below(3)) % place.count),
            6..8 => place.path(self.dice.below(place.count)),
            _ => place.path(place.count + self.dice.below(SPARE_NAMES)),
        }
    }

    fn look(&mut self, path: &str) {
        // `access` and `open` ask the file system for nothing but the walk.
        let (call, flags) = self.dice.pick(&[
            ("stat", "nofollow"),
            ("stat", "nofollow"),
            ("access", "- -"),
            ("open", "path -"),
        ]);
        self.write(&format!("root {call} {path} {flags}"));
    }

    fn look_for_unseen(&mut self) {
        for _ in 0..ABSENT_LOOKUPS {
            self.unseen += 1;
            self.look(&self.place.path(self.unseen));
        }
    }

    /// Paths through a symlink, a subdirectory and `..`, each repeated this often.
    fn walk(&mut self, times: usize) {
        let (link, other) = (Place::SMALL.path(5), Place::OTHER.name(0));
        let subdirectory = self.place.path(4);
        self.write(&format!(
            "root {times}x access {link}/{other} - -
            root {times}x access {link}/absent - -
            root {times}x access {subdirectory}/../{} - -",
            self.place.name(0),
        ));
    }

    /// Has the caches learn the directory. Slot 0 keeps its dentry, and slot 1 is left in mid-listing.
    fn learn(&mut self) {
        let (dir, times) = (self.place.dir, 1 + self.dice.below(2));
        self.write(&format!(
            "root hold 0 {dir} directory
            root {times}x list {dir} 32768
            root list other 32768
            root hold 1 {dir} directory
            root getdents 1 600"
        ));
        self.look_for_unseen();
        if self.dice.one_in(2) {
            self.walk(12);
        }
    }

    fn changes(&mut self, count: usize) {
        for _ in 0..count {
            let (path, second) = (self.path(), self.path());
            let outside = Place::OTHER.path(1 + self.dice.below(6));
            let change = match self.dice.below(14) {
                0..3 => format!("root create {path} -"),
                3 => format!("root mkdir {path} 755"),
                4 => format!("root link {second} {path} -"),
                5 | 6 => format!("root unlink {path}"),
                7 => format!("root hold 2 {path} path,nofollow\nroot unlink {path}"),
                8 => format!("root rmdir {path}"),
                9 | 10 => format!("root rename {path} {outside} -"),
                11 => format!("root rename {outside} {path} -"),
                _ => format!("root rename {path} {second} -"),
            };
            self.write(&change);
            // A lookup now would leave a dentry that answers the later one.
            if self.dice.one_in(4) {
                self.look(&path);
            }
            self.touched.extend([path, second, outside]);
        }
    }

    /// Asks for everything that may have changed. Listing first or last meets damage in another way.
    fn survey(&mut self) {
        let Self { place, victim, .. } = *self;
        let size = self.dice.word("600 32768 32768");
        let listings = format!(
            "root 2x getdents 1 600\nroot list {} {size}\nroot list other 32768",
            place.dir
        );
        let list_first = self.dice.one_in(2);
        if list_first {
            self.write(&listings);
        }
        let mut paths = std::mem::take(&mut self.touched);
        paths.extend([place.path(victim), place.altered_path(victim)]);
        let start = self.dice.below(place.count);
        let sample = (start..start + place.count).step_by(place.count.div_ceil(20));
        paths.extend(sample.map(|number| place.path(number % place.count)));
        paths.iter().for_each(|path| self.look(path));
        self.look_for_unseen();
        self.walk(1);
        if !list_first {
            self.write(&listings);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_plot_survives_its_text_form() {
        for (plot, seed) in Plot::all().into_iter().zip(0..) {
            let text = plot.script(seed).to_string();
            assert_eq!(Script::parse(text.as_bytes()).unwrap().to_string(), text);
            assert_eq!(plot.script(seed).to_string(), text);
            assert_ne!(plot.script(seed + 1).to_string(), text);
        }
    }
}
