// SPDX-License-Identifier: GPL-2.0

//! The work that the cache does is bounded by what it saves, and it wakes up when it can be of use.

use crate::{
    lookup::rig::{answer, Path, Rig},
    sys::{random, reseed},
    vfs::lookup::{cred::Cred, types::LookupStop},
};

/// What became of some walks.
#[derive(Debug, Default)]
struct Work {
    walks: usize,
    /// Those that were asked about and not answered.
    misses: usize,
    traces: usize,
    /// The components that answers skipped.
    skipped: usize,
    whole: usize,
}

impl Work {
    /// Walks `text`, whose traces end in `stop`. Each prefix of it is an object.
    fn walk(&mut self, rig: &Rig, cred: &Cred, text: &str, stop: Option<LookupStop>) {
        let components = |end: usize| text[..end].matches('/').count();
        let end = |offset: usize| if offset == 0 { text.len() } else { offset };
        let path = Path::new(text);
        let reply = rig.ask(cred, &path, 0);
        self.walks += 1;
        match reply.answer {
            Some(hit) => {
                self.skipped += components(end(hit.resume.into()));
                self.whole += usize::from(hit.resume == 0);
            }
            None => self.misses += usize::from(!reply.skipped),
        }
        if let Some(mut request) = reply.request {
            self.traces += 1;
            let prefixes =
                (0..=end(request.0)).filter(|&at| at == text.len() || text[..at].ends_with('/'));
            for key in (1..=3).chain(prefixes.map(|at| key_of(&text[..at]))) {
                assert!(rig.cache.depend(&mut request.1, key));
            }
            rig.finish(cred, (&path, 0), &request, answer(1, request.0), stop);
        }
    }
}

fn key_of(prefix: &str) -> u64 {
    let mix = |hash: u64, byte: u8| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
    prefix.bytes().fold(7, mix)
}

/// A trace costs about 25 components, and a miss 2. A walk may be charged a twentieth of one, and the
/// loan comes to 55,000. Each pattern is long enough to use that up.
#[test]
fn any_pattern_pays_for_its_misses_and_traces() {
    for seed in 0..40 {
        reseed(seed);
        let (uses, directories) = (1 + random() % 40, 1 << (random() % 14));
        let (shared, own) = (random() % 6, 1 + random() % 6);
        let (users, period) = (1 + random() % 3, 1 << (2 + random() % 14));
        let stop = random().is_multiple_of(5).then_some(LookupStop::Filesystem);
        let rig = Rig::new(1 << 20, seed);
        let creds: Vec<Cred> = (0..users as u32).map(Cred::new).collect();
        let mut work = Work::default();
        for walk in 0..200_000 {
            let directory = format!("d{}/", walk / uses % directories);
            let text = "s/".repeat(shared as usize) + &directory.repeat(own as usize) + "file";
            if walk % period == 0 {
                rig.cache.stamps.advance(1);
            }
            work.walk(&rig, &creds[(walk % users) as usize], &text, stop);
        }
        let cost = 25 * work.traces + 2 * work.misses;
        assert!(
            cost <= work.skipped * 2 + work.walks / 20 + 55_000,
            "seed {seed}: {work:?}"
        );
    }
}

#[test]
fn paths_that_never_return_are_only_sampled() {
    let (rig, cred, mut work) = (Rig::new(1 << 20, 1), Cred::new(1), Work::default());
    for n in 0..100_000 {
        work.walk(&rig, &cred, &format!("{n}/{n}/{n}/{n}/file"), None);
    }
    assert!(
        work.misses < work.walks / 20 && work.traces < 50,
        "{work:?}"
    );
}

#[test]
fn a_hot_path_is_soon_learnt_after_any_waste() {
    for seed in 0..20 {
        let (rig, cred, mut waste) = (Rig::new(1 << 20, seed), Cred::new(1), Work::default());
        for n in 0..5000 + 37 * seed {
            waste.walk(
                &rig,
                &cred,
                &format!("{}/a/file", n / (1 + seed)),
                Some(LookupStop::Race),
            );
        }
        let mut work = Work::default();
        (0..2000).for_each(|_| work.walk(&rig, &cred, "hot/a/b/c/d/file", None));
        assert!(work.whole > 1000, "seed {seed}: {work:?}");
    }
}

/// As when a program is started between two stretches of hot lookups.
#[test]
fn savings_pay_for_a_burst_of_cold_paths() {
    let (rig, cred, mut warm) = (Rig::new(8 << 20, 6), Cred::new(1), Work::default());
    (0..2000).for_each(|_| warm.walk(&rig, &cred, "hot/a/b/c/d/file", None));
    let (mut cold, mut hot) = (Work::default(), Work::default());
    for n in 0..24 {
        let stop = Some(LookupStop::Filesystem);
        cold.walk(&rig, &cred, &format!("lib{}/file", n / 2), stop);
    }
    (0..100).for_each(|_| hot.walk(&rig, &cred, "hot/a/b/c/d/file", None));
    assert!(cold.traces >= 12 && hot.skipped >= 400, "{cold:?} {hot:?}");
}

/// Such work leaves whole paths to be sampled, and the next sample is never far off.
#[test]
fn hot_paths_hit_again_at_once_after_shallow_work() {
    let (rig, cred) = (Rig::new(8 << 20, 5), Cred::new(1));
    let hot = |walks| {
        let mut work = Work::default();
        (0..walks).for_each(|_| work.walk(&rig, &cred, "hot/a/b/c/d/file", None));
        work.whole
    };
    assert!(hot(1000) > 800);
    for round in 0..100 {
        let mut work = Work::default();
        (0..500 + round).for_each(|n| work.walk(&rig, &cred, &format!("d/{round}-{n}"), None));
        assert!(hot(100) > 100 - 48, "round {round}");
    }
}

#[test]
fn a_scan_is_answered_by_directories_and_makes_no_entry_for_a_file() {
    let (rig, cred, mut work) = (Rig::new(8 << 20, 2), Cred::new(1), Work::default());
    for n in (0..60_000).cycle().take(20 * 60_000) {
        let text = format!("top/{}/{}/file{n}", n / 600, n / 15);
        work.walk(&rig, &cred, &text, None);
    }
    assert!(work.skipped > work.walks * 28 / 10, "{work:?}");
    assert!(rig.cache.usage().entries < 4200, "{work:?}");
}

#[test]
fn a_thousand_hot_paths_get_entries_of_their_own() {
    let (rig, cred) = (Rig::new(8 << 20, 3), Cred::new(1));
    let round = || {
        let mut work = Work::default();
        (0..1000).for_each(|n| work.walk(&rig, &cred, &format!("a/b/c/d/{}/{n}", n / 20), None));
        work.whole
    };
    assert!((0..150).any(|_| round() >= 980));
}

#[test]
fn a_thousand_directories_used_at_random_are_learnt() {
    let (rig, cred) = (Rig::new(8 << 20, 4), Cred::new(1));
    let stretch = || {
        let mut work = Work::default();
        for n in (0..5000).map(|_| random() % 1000) {
            work.walk(&rig, &cred, &format!("{n}/a/b/c/file"), None);
        }
        work.skipped
    };
    assert!((0..12).any(|_| stretch() >= 4 * 4900));
}
