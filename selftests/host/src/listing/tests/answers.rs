// SPDX-License-Identifier: GPL-2.0

//! The whole cache: each read and each lookup must answer as the file system alone does.

use crate::{
    counters::Counter,
    listing::{
        budget,
        rig::{call, Rig},
        trials::{any_name, below, one_in, perhaps_fail_allocations, pick, trials, PLENTY},
    },
    params, sys,
    vfs::filesystem::{Folder, Style, EIO},
};

const STYLES: [Style; 3] = [Style::Hashed(1 << 30), Style::Appending, Style::Packed];
/// So few hashes that names often share one.
const COLLIDING: Style = Style::Hashed(500);

fn count(counter: Counter) -> u64 {
    sys::counter_sum(counter as u8)
}

fn filled(key: u64, style: Style, len: usize) -> Folder {
    let mut folder = Folder::new(key, style);
    for number in 0..len {
        folder.add(format!("file-{number}").as_bytes(), number as u64, 8);
    }
    folder
}

/// A directory, and the positions of the files that have it open.
struct Subject {
    folder: Folder,
    files: [i64; 2],
}

impl Subject {
    /// Makes a directory at the address `key`, or finds one there.
    fn new(rig: &Rig, key: u64) -> Self {
        let style = if one_in(5) { COLLIDING } else { pick(&STYLES) };
        let mut folder = filled(key, style, pick(&[0, 0, 5, 40, 300]));
        if folder.children().is_empty() {
            rig.mkdir(&folder);
        } else if folder.view().searches_apart && one_in(5) {
            folder.hidden = Some(b"hidden".into());
        }
        let files = [0; 2];
        Self { folder, files }
    }

    fn any_position(&self) -> i64 {
        let names = &self.folder.names;
        let near = pick(&[names[below(names.len())].position, self.folder.end()]);
        (near + pick(&[-1, 0, 0, 1])).max(0)
    }

    fn read(&mut self, rig: &Rig) {
        let file = below(self.files.len());
        let position = match self.files[file] {
            _ if one_in(10) => self.any_position(),
            position if position >= self.folder.end() || one_in(10) => 0,
            position => position,
        };
        let mut call = call(file as u64, position, pick(&[0, 1, 7, 100, 1000, 1000]));
        // A file that goes on from where it was cannot have a stale cursor if nothing has changed.
        call.is_stale = position == 0 && one_in(10);
        if one_in(30) {
            call.bad = self.any_position();
        }
        let is_stale = call.is_stale;
        self.files[file] = rig.read(&self.folder, call) * i64::from(!is_stale);
    }

    fn lookup(&self, rig: &Rig) {
        let children = self.folder.children();
        let name = match children.get(below(2 * children.len() + 1)) {
            Some(child) => child.bytes.clone(),
            None if one_in(4) => b"hidden".into(),
            None => any_name(),
        };
        rig.lookup(&self.folder, &name);
    }

    fn change(&mut self, rig: &Rig) {
        let len = self.folder.children().len();
        match below(2) {
            0 if len != 0 => rig.unlink(&mut self.folder, below(len)),
            _ => rig.create(&mut self.folder, &any_name(), one_in(30)),
        }
    }

    /// One of the rarer events.
    fn upset(&mut self, rig: &mut Rig, limit: usize) {
        let (folder, unheard) = (&mut self.folder, format!("{:x}", sys::random()));
        match below(9) {
            0 => {
                folder.names[1].ino += 1;
                rig.tell(folder, |cache, dir| cache.moved(dir));
            }
            1 => {
                folder.add(unheard.as_bytes(), 1, 8);
                rig.tell(folder, |cache, dir| cache.failed(dir, EIO));
            }
            2 => {
                folder.add(unheard.as_bytes(), 1, 8);
                folder.epoch += 1;
            }
            3 => {
                folder.change_layout();
                rig.create(folder, unheard.as_bytes(), false);
            }
            4 => {
                rig.evict(folder);
                *self = Self::new(rig, folder.key);
            }
            5 => _ = rig.cache.shrink(below(4)),
            6 => rig.set_limit(limit >> below(3)),
            7 => params::LISTING.set(!params::LISTING.is_on() || !one_in(4)),
            _ => (0..pick(&[20, 300])).for_each(|_| self.change(rig)),
        }
    }
}

/// Makes random calls on a few directories, and demands that each of `counters` moves often.
fn exercise(prepare: impl Fn() -> usize, counters: &[Counter]) {
    trials(60, || {
        let mut rig = Rig::new(PLENTY);
        let limit = prepare();
        rig.set_limit(limit);
        let mut subjects = [1, 2, 3, 4].map(|key| Subject::new(&rig, key << 12));
        let changes = pick(&[2, 10, 30]);
        for _ in 0..1500 {
            let subject = &mut subjects[below(4)];
            match below(100) {
                0..2 => subject.upset(&mut rig, limit),
                roll if roll < 2 + changes => subject.change(&rig),
                roll if roll < 70 => subject.read(&rig),
                _ => subject.lookup(&rig),
            }
            rig.audit();
        }
    });
    assert_eq!(count(Counter::ShadowMismatch), 0);
    let counts = Vec::from_iter(counters.iter().map(|&counter| count(counter)));
    assert!(
        counts.iter().all(|&count| count > 100),
        "too few of something: {counts:?}"
    );
}

const USUAL: [Counter; 4] = [
    Counter::ListingHit,
    Counter::ListingAbsent,
    Counter::ListingUpdate,
    Counter::ListingPlacement,
];

#[test]
fn with_plenty_of_memory() {
    exercise(|| PLENTY, &USUAL);
}

#[test]
fn with_little_memory() {
    let short = [
        Counter::ListingHit,
        Counter::ListingEviction,
        Counter::ListingNoRoom,
    ];
    exercise(|| pick(&[2000, 12_000, 40_000]), &short);
}

#[test]
fn with_failing_allocations() {
    let prepare = || {
        while !perhaps_fail_allocations() {}
        PLENTY
    };
    exercise(prepare, &[&USUAL[..], &[Counter::ListingNoRoom]].concat());
}

#[test]
fn shadow_mode_finds_no_mismatch() {
    let prepare = || {
        params::SHADOW.set(true);
        PLENTY
    };
    exercise(prepare, &[Counter::ShadowCheck]);
}

#[test]
fn shadow_mode_reports_a_change_that_was_not_announced() {
    trials(10, || {
        params::SHADOW.set(true);
        let (rig, before) = (Rig::new(PLENTY), count(Counter::ShadowMismatch));
        let mut folder = filled(1, pick(&STYLES), 20);
        rig.read(&folder, call(0, 0, 100));
        folder.remove(below(20));
        rig.read(&folder, call(0, 0, 100));
        assert_eq!(count(Counter::ShadowMismatch) - before, 1);
    });
}

#[test]
fn a_listing_in_pieces_makes_a_directory_complete() {
    trials(30, || {
        let (rig, folder) = (Rig::new(PLENTY), filled(1, pick(&STYLES), below(3000)));
        let mut position = 0;
        while position < folder.end() {
            position = rig.read(&folder, call(0, position, 1 + below(200)));
        }
        let hits = count(Counter::ListingHit);
        rig.read(&folder, call(1, 0, usize::MAX));
        rig.read(
            &folder,
            call(
                1,
                folder.names[below(folder.names.len())].position,
                usize::MAX,
            ),
        );
        assert_eq!(count(Counter::ListingHit) - hits, 2);
        assert!((0..20).any(|_| rig.lookup(&folder, b"absent")));
    });
}

#[test]
fn a_listing_that_straddles_two_layouts_is_not_kept() {
    trials(1, || {
        let (rig, mut folder) = (Rig::new(PLENTY), filled(1, Style::Appending, 20));
        let position = rig.read(&folder, call(0, 0, 10));
        // As when a lookup moves a directory of a damaged btrfs.
        (folder.layout, folder.names[1].ino) = (3, u64::MAX);
        rig.read(&folder, call(0, position, usize::MAX));
        let hits = count(Counter::ListingHit);
        (0..2).for_each(|_| _ = rig.read(&folder, call(1, 0, usize::MAX)));
        assert_eq!(count(Counter::ListingHit) - hits, 1);
    });
}

#[test]
fn the_shrinker_can_empty_the_cache() {
    trials(10, || {
        let rig = Rig::new(PLENTY);
        for key in 1..=50 {
            let folder = filled(key << 12, pick(&STYLES), below(30));
            (0..2).for_each(|_| _ = rig.read(&folder, call(0, 0, 100)));
        }
        assert_eq!(rig.cache.directories.len(), 50);
        let freed: usize = (0..100).map(|_| rig.cache.shrink(128)).sum();
        assert_eq!((freed, budget::used()), (50, 0));
    });
}
