// SPDX-License-Identifier: GPL-2.0

//! Seeded random lookups and changes on a small tree, with and without the cache.

use crate::{
    counters::Counter,
    lookup::{
        cache::Mode,
        rig::{answer, Path, Rig},
    },
    sys::{self, random},
    vfs::lookup::{
        cred::Cred,
        types::{flags, LookupResult, LookupStop},
    },
};
use std::{collections::HashMap, sync::atomic::Ordering::Relaxed};

const ENOENT: i16 = -2;
const EACCES: i16 = -13;
const OBJECTS: u64 = 12;

/// Directories by number, any of which may be linked anywhere.
struct Tree {
    children: HashMap<(u64, u8), u64>,
    /// For each directory, a mask of the users who may search it.
    searchers: Vec<u64>,
    announces: bool,
}

fn link_key(directory: u64, name: u8) -> u64 {
    directory << 8 | u64::from(name) | 1 << 32
}

impl Tree {
    fn new(announces: bool) -> Self {
        let links = (0..OBJECTS).flat_map(|at| b"abc".map(|name| ((at, name), random() % OBJECTS)));
        Self {
            children: links.collect(),
            searchers: vec![u64::MAX; OBJECTS as usize],
            announces,
        }
    }

    fn change(&mut self, rig: &Rig) {
        let (at, name) = (random() % OBJECTS, b'a' + (random() % 3) as u8);
        let key = match random() % 8 {
            0 => {
                self.children.remove(&(at, name));
                link_key(at, name)
            }
            1..=3 => {
                self.searchers[at as usize] = random() | random() | random();
                at
            }
            _ => {
                self.children.insert((at, name), random() % OBJECTS);
                link_key(at, name)
            }
        };
        if self.announces {
            rig.cache.stamps.advance(key);
        }
    }

    /// Walks `text` from `from` until the offset `goal`, or to the end if that is 0.
    fn walk(
        &self,
        user: u32,
        text: &[u8],
        from: LookupResult,
        goal: usize,
        mut depend: impl FnMut(u64),
    ) -> LookupResult {
        let failure = |error| LookupResult {
            error,
            ..LookupResult::default()
        };
        let mut at = from.dentry;
        for (offset, &name) in text.iter().enumerate().skip(from.resume.into()) {
            if name != b'/' {
                // An answer includes the search of the directory that it stands at.
                if from.resume == 0 || offset != from.resume.into() {
                    depend(at);
                    if self.searchers[at as usize] >> user & 1 == 0 {
                        return failure(EACCES);
                    }
                }
                if offset == goal && goal != 0 {
                    return answer(at, goal);
                }
                depend(link_key(at, name));
                match self.children.get(&(at, name)) {
                    Some(&child) => at = child,
                    None => return failure(ENOENT),
                }
            }
        }
        answer(at, 0)
    }
}

#[derive(Debug, Default)]
struct Tally {
    hits: usize,
    wrong: usize,
    /// Traces that went on from an answer.
    continued: usize,
}

const LOOKUPS: usize = 30_000;

fn run(mut rig: Rig, users: &[u32], announces: bool) -> Tally {
    let mut tree = Tree::new(announces);
    let component = |_| [&b"a/"[..], b"b/", b"c/", b"a//"][random() as usize % 4];
    let text = |_| {
        [
            (0..=random() % 9).flat_map(component).copied().collect(),
            vec![b'a'],
        ]
        .concat()
    };
    let texts: Vec<Vec<u8>> = (0..40).map(text).collect();
    let creds: Vec<Cred> = users.iter().map(|&user| Cred::new(user)).collect();
    let (mut tally, mut text) = (Tally::default(), &texts[0]);

    // Only an eager cache learns what is used so few times between two changes.
    let period = if rig.cache.mode().has(Mode::EAGER) {
        500
    } else {
        5000
    };
    for round in 0..LOOKUPS {
        if round % period == 0 {
            tree.change(&rig);
            rig.cache.shrink(3);
            rig.quiesce();
        }
        // A walk in the directory of the last one is answered without a hash.
        if random().is_multiple_of(2) {
            text = &texts[random() as usize % 40];
        }
        let cred = &creds[round / 2 % creds.len()];
        let (path, user, top) = (Path::new(text), cred.fsuid(), answer(0, 0));
        let flags = if random().is_multiple_of(4) {
            flags::PARENT
        } else {
            0
        };
        let reply = rig.ask(cred, &path, flags);
        if let Some(hit) = reply.answer {
            assert!(hit.error != 0 || hit.resume != 0 || flags == 0);
            let end = match hit.resume {
                0 => hit,
                _ => tree.walk(user, text, hit, 0, drop),
            };
            tally.hits += 1;
            tally.wrong += usize::from(end != tree.walk(user, text, top, 0, drop));
        }
        if let Some(mut request) = reply.request {
            tally.continued += usize::from(reply.answer.is_some());
            let outcome = tree.walk(user, text, reply.answer.unwrap_or(top), request.0, |key| {
                assert!(rig.cache.depend(&mut request.1, key));
            });
            let stop = (outcome.error == EACCES).then_some(LookupStop::Error);
            // Sometimes a change overtakes the trace.
            if round % 97 == 0 {
                tree.change(&rig);
            }
            rig.finish(cred, (&path, flags), &request, outcome, stop);
        }
    }
    tally
}

#[test]
fn hits_are_many_and_right() {
    for seed in 0..20 {
        let tally = run(
            Rig::new(1 << 20, seed).in_mode(Mode::EAGER),
            &[0, 1, 2],
            true,
        );
        assert!(
            tally.wrong == 0 && tally.hits > LOOKUPS / 5 && tally.continued > 100,
            "seed {seed}: {tally:?}"
        );
    }
}

#[test]
fn hits_are_right_when_the_cache_keeps_stepping_aside() {
    let mut hits = 0;
    for seed in 0..20 {
        let tally = run(Rig::new(1 << 20, seed), &[1], true);
        assert_eq!(tally.wrong, 0, "seed {seed}: {tally:?}");
        hits += tally.hits;
    }
    // With some seeds the user is soon shut out of the top directory, and nothing can hit.
    assert!(hits > 2 * LOOKUPS, "{hits} hits");
    assert_ne!(sys::counter_sum(Counter::MissBypassed as u8), 0);
}

#[test]
fn an_unannounced_change_makes_hits_wrong() {
    assert!(run(Rig::new(1 << 20, 0).in_mode(Mode::EAGER), &[1], false).wrong > 0);
}

#[test]
fn hits_are_right_in_tiny_tables_with_failing_allocations() {
    sys::fail_one_in(3);
    for seed in 0..20 {
        let tally = run(
            Rig::with(4096, 32 << 10, 64, seed).in_mode(Mode::EAGER),
            &[1, 2, 3],
            true,
        );
        assert!(
            tally.wrong == 0 && tally.hits > 100,
            "seed {seed}: {tally:?}"
        );
        assert_eq!(sys::bytes_in_use(), 0, "seed {seed} leaked");
    }
}

#[test]
fn collisions_mislead_only_unprivileged_tasks_that_trust_signatures() {
    let colliding = |mode: Mode, user| {
        let rig = Rig::with(1 << 20, 1 << 20, 3, 7);
        rig.cache.set_mode(mode.with(Mode::EAGER, true));
        let tally = run(rig, &[user], true);
        assert!(tally.hits > 100, "{tally:?}");
        tally.wrong
    };
    assert_eq!(colliding(Mode::NORMAL, 1), 0);
    assert_eq!(colliding(Mode::TRUSTING, 0), 0);
    assert_ne!(colliding(Mode::TRUSTING, 1), 0);
}

#[test]
fn full_signatures_can_be_trusted() {
    let rig = Rig::new(1 << 20, 0);
    rig.cache.set_mode(Mode::TRUSTING.with(Mode::EAGER, true));
    let tally = run(rig, &[1, 2], true);
    assert!(tally.wrong == 0 && tally.hits > LOOKUPS / 5, "{tally:?}");
}

#[test]
fn shadow_mode_answers_nothing_and_reports_only_real_differences() {
    let mismatches = |announces| {
        let rig = Rig::new(1 << 20, 0);
        rig.cache.set_mode(Mode::SHADOW.with(Mode::EAGER, true));
        assert_eq!(run(rig, &[1, 2], announces).hits, 0);
        sys::counter_sum(Counter::ShadowMismatch as u8)
    };
    assert_eq!(mismatches(true), 0);
    assert!(sys::counter_sum(Counter::ShadowCheck as u8) > 1000);
    assert_ne!(mismatches(false), 0);
}

#[test]
fn a_pcc_is_shared_by_equal_creds_and_by_no_others() {
    let (rig, path) = (
        Rig::new(1 << 20, 0).in_mode(Mode::EAGER),
        Path::new("a/b/c"),
    );
    let cred = |edit: fn(&mut Cred)| {
        let mut cred = Cred::new(5);
        cred.groups = vec![7, 8];
        edit(&mut cred);
        cred
    };
    assert!(rig.warm(&cred(|_| ()), &path, 3, 30));
    assert!(rig.hits(&cred(|_| ()), &path));

    let edits: [fn(&mut Cred); 4] = [
        |c| c.group = 6,
        |c| c.secid = 1,
        |c| c.groups[1] = 9,
        |c| c.groups.push(9),
    ];
    for edit in edits {
        assert!(!rig.hits(&cred(edit), &path));
        assert!(rig.warm(&cred(edit), &path, 3, 30));
    }
    let usage = rig.cache.usage();
    assert_eq!(
        (usage.entries, usage.pccs),
        (2, 5),
        "the entries are shared"
    );
}

/// Bob's walk succeeds, the directory is closed to him, and then Alice makes the very same entry.
#[test]
fn a_trace_that_a_change_overtook_gets_no_share_of_a_later_entry() {
    let (rig, path) = (
        Rig::new(1 << 20, 0).in_mode(Mode::EAGER),
        Path::new("a/b/c"),
    );
    let (alice, bob) = (Cred::new(1), Cred::new(2));
    let mut request = rig.ask(&bob, &path, flags::PARENT).request.unwrap();
    (0..3).for_each(|key| assert!(rig.cache.depend(&mut request.1, key)));
    rig.cache.stamps.advance(1);
    assert!(rig.warm(&alice, &path, 3, 30));

    let walk = (&path, flags::PARENT);
    rig.finish(&bob, walk, &request, answer(1, request.0), None);
    assert_eq!(rig.ask(&bob, &path, flags::PARENT).answer, None);
}

#[test]
fn walkers_with_other_mounts_keep_an_entry_each_for_one_path() {
    let (rig, path) = (
        Rig::new(1 << 20, 0).in_mode(Mode::EAGER),
        Path::new("a/b/c"),
    );
    let cred = Cred::new(1);
    let walk_in = |namespace: u64, flags: u32| {
        rig.namespace.store(namespace, Relaxed);
        let reply = rig.ask(&cred, &path, flags);
        if let Some(request) = &reply.request {
            let outcome = LookupResult {
                nr_steps: 1,
                ..answer(100 + namespace, request.0)
            };
            rig.finish(&cred, (&path, flags), request, outcome, None);
        }
        let answer = reply.answer?;
        (flags == flags::PARENT || answer.resume == 0).then_some(answer.dentry - 100)
    };
    let found_in = |namespace| walk_in(namespace, flags::PARENT);
    assert_eq!([1, 2, 3].map(found_in), [None; 3]);
    assert_eq!([1, 2, 3].map(found_in), [1, 2, 3].map(Some));

    for namespace in 4..100 {
        assert_eq!([namespace; 2].map(found_in), [None, Some(namespace)]);
    }
    assert_eq!(rig.cache.usage().entries, 6, "the oldest make way");

    // The same holds for whole paths, of which only the first id is tried inline.
    let whole_in = |namespace| walk_in(namespace, 0);
    for namespace in [1, 2, 3] {
        assert!((0..10).any(|_| whole_in(namespace).is_some()));
    }
    assert_eq!([1, 2, 3].map(whole_in), [1, 2, 3].map(Some));
}
