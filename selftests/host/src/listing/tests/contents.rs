// SPDX-License-Identifier: GPL-2.0

//! Contents against a map of names, through additions, removals, placements and compaction.

use crate::{
    listing::{
        budget,
        contents::{Contents, UNPLACED},
        records::Records,
        trials::{any_name, below, one_in, perhaps_fail_allocations, pick, trials, Nobody},
    },
    sys,
    vfs::filesystem::Name,
};
use std::collections::BTreeMap;

/// Few enough positions for names to ask for the same one.
const END: i64 = 2000;

struct Pair {
    contents: Contents,
    model: BTreeMap<Vec<u8>, Name>,
}

fn named(bytes: Vec<u8>, position: i64) -> Name {
    Name {
        position,
        bytes,
        ino: sys::random(),
        kind: below(16) as u8,
    }
}

impl Pair {
    fn listed(len: usize) -> Self {
        let (mut records, mut model) = (Records::new(), BTreeMap::new());
        for position in (0..END).step_by(7).take(len) {
            model.entry(any_name()).or_insert_with_key(|bytes| {
                let name = named(bytes.clone(), position);
                assert!(records.push(name.entry(), &Nobody).is_ok());
                name
            });
        }
        let contents = Contents::listed(records, END);
        Self { contents, model }
    }

    /// Adds `bytes` or removes it. Either changes nothing if it fails.
    fn toggle(&mut self, bytes: &[u8]) -> Option<()> {
        if self.model.contains_key(bytes) {
            self.contents.remove(bytes, &Nobody).ok()?;
            self.model.remove(bytes);
        } else {
            assert!(self.contents.remove(bytes, &Nobody).is_err());
            let name = named(bytes.into(), UNPLACED);
            self.contents
                .add(bytes, name.ino, name.kind, &Nobody)
                .ok()?;
            self.model.insert(bytes.into(), name);
        }
        Some(())
    }

    /// Offers some of the unplaced names a position. Returns how many had to refuse theirs.
    fn place(&mut self) -> Option<usize> {
        self.contents.prepare_order(&Nobody).ok()?;
        let mut refused = 0;
        while let Some((offset, entry)) = self.contents.next_unplaced().filter(|_| !one_in(30)) {
            assert_eq!(entry, self.model[entry.name].entry());
            let new = named(entry.name.into(), below(END as usize + 20) as i64 - 10);
            let is_taken = self.model.values().any(|old| old.position == new.position);
            let placed = self.contents.place(offset, new.position, new.ino, new.kind);
            assert_eq!(
                placed.is_ok(),
                (0..END).contains(&new.position) && !is_taken
            );
            refused += usize::from(is_taken);
            self.model.extend(placed.map(|()| (new.bytes.clone(), new)));
        }
        let last = self
            .model
            .values()
            .filter(|name| name.position != UNPLACED)
            .max();
        assert_eq!(self.contents.last_placed(), last.map(Name::entry));
        self.compare_from(below(END as usize) as i64);
        Some(refused)
    }

    fn compare_from(&self, position: i64) {
        let mut expected =
            Vec::from_iter(self.model.values().filter(|name| name.position >= position));
        expected.sort();
        let expected = Vec::from_iter(expected.into_iter().map(Name::entry));
        assert_eq!(
            Vec::from_iter(self.contents.placed_from(position)),
            expected
        );
    }

    fn compare(&self, bytes: &[u8]) {
        let Self { contents, model } = self;
        let found = contents
            .find(bytes)
            .and_then(|at| contents.records().at(at));
        assert_eq!(found, model.get(bytes).map(Name::entry));
        let unplaced = model
            .values()
            .filter(|name| name.position == UNPLACED)
            .count();
        assert_eq!(
            (contents.records().live(), contents.unplaced()),
            (model.len(), unplaced)
        );
        assert!(unplaced == 0 || !contents.is_readable(false));
        self.compare_from(if contents.is_readable(true) {
            below(END as usize) as i64
        } else {
            0
        });
    }
}

#[test]
fn names_and_order_follow_the_model() {
    let (mut collisions, mut compactions, mut failures) = (0, 0, 0);
    trials(100, || {
        let mut pair = Pair::listed(pick(&[0, 3, 100]));
        let mut names = Vec::from_iter(pair.model.keys().cloned());
        names.extend((0..pick(&[4, 100])).map(|_| any_name()));
        let (fails, period) = (perhaps_fail_allocations(), pick(&[2, 10, 200]));
        for _ in 0..600 {
            let (name, end) = (&names[below(names.len())], pair.contents.records().end());
            let done = match one_in(period) {
                true => pair.place().map(|refused| collisions += refused),
                false => pair.toggle(name),
            };
            assert!(done.is_some() || fails);
            failures += usize::from(done.is_none());
            compactions += usize::from(pair.contents.records().end() < end);
            pair.compare(name);
        }
    });
    let counts = [collisions, compactions, failures];
    assert!(
        counts.iter().all(|&count| count > 50),
        "too few of something: {counts:?}"
    );
}

#[test]
fn without_an_order_the_names_remain() {
    trials(50, || {
        let mut pair = Pair::listed(100);
        let mut names = Vec::from_iter(pair.model.keys().cloned());
        names.extend((0..50).map(|_| any_name()));
        for step in 0..1000 {
            pair.toggle(&names[below(names.len())]).expect("room");
            match step {
                ..100 => _ = pair.place(),
                100 => pair.contents.forget_order(),
                _ => assert_eq!(pair.contents.end(), None),
            }
            let name = &names[below(names.len())];
            assert_eq!(
                pair.contents.find(name).is_some(),
                pair.model.contains_key(name)
            );
        }
    });
}

#[test]
fn churn_does_not_make_a_directory_grow() {
    trials(5, || {
        let mut pair = Pair::listed(50);
        for step in 0..20_000 {
            let name = format!("temporary-{step}").into_bytes();
            pair.toggle(&name)
                .and_then(|()| pair.toggle(&name))
                .expect("room");
            assert!(budget::used() <= 8 * pair.contents.records().live_bytes());
        }
    });
}
