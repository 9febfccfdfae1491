// SPDX-License-Identifier: GPL-2.0

//! The hit path's own source on the host's processor, where cache misses count.

use super::tree;
use crate::{case::Case, meter::Meter, report::cells::grouped, results::Unit, statistics::median};
use harness::dice::Dice;
use pathcache_host::{Cred, Path, Rig};
use std::{
    arch::x86_64::{_mm_lfence, _rdtsc},
    hint::black_box,
};

/// More than a processor's private caches hold.
const SWEEP_BYTES: usize = 16 << 20;

fn cycles(work: impl FnOnce()) -> f64 {
    // SAFETY: Every x86-64 processor has both instructions.
    let now = || unsafe {
        _mm_lfence();
        let time = _rdtsc();
        _mm_lfence();
        time
    };
    let start = now();
    work();
    (now() - start) as f64
}

/// A cache in which each of `names` hits.
struct Warm {
    rig: Rig,
    cred: Cred,
}

impl Warm {
    fn new(names: &[String], depth: usize) -> Self {
        let (rig, cred) = (Rig::new(256 << 20, 1), Cred::new(1000));
        for name in names {
            assert!(
                rig.warm(&cred, &Path::new(name), depth as u64, 1000),
                "{name} never hits"
            );
        }
        Self { rig, cred }
    }

    fn hit(&self, path: &Path) {
        assert!(self.rig.hits(&self.cred, black_box(path)));
    }
}

fn name_at(depth: usize) -> String {
    "XXX/".repeat(depth - 1) + "FFF"
}

fn hot(depth: usize) -> Case {
    Case::new(
        format!("hot.{depth}"),
        format!("hot, {depth} components"),
        move || {
            let (cache, path) = (
                Warm::new(&[name_at(depth)], depth),
                Path::new(name_at(depth)),
            );
            move |_: &Meter| {
                let batch = |_| cycles(|| (0..1000).for_each(|_| cache.hit(&path))) / 1000.0;
                median((0..101).map(batch).collect())
            }
        },
    )
}

/// One hit after the cache's data has been swept from the first two levels. The path is not swept,
/// since the kernel has just copied it.
fn cold(depth: usize) -> Case {
    Case::new(
        format!("cold.{depth}"),
        format!("cold, {depth} components"),
        move || {
            let (cache, sweep) = (Warm::new(&[name_at(depth)], depth), vec![1_u8; SWEEP_BYTES]);
            move |_: &Meter| {
                let once = |_| {
                    black_box(sweep.iter().step_by(64).fold(0, |all, byte| all ^ byte));
                    let path = Path::new(name_at(depth));
                    cycles(|| cache.hit(&path)) - cycles(|| ())
                };
                median((0..51).map(once).collect())
            }
        },
    )
}

fn among(paths: usize) -> Case {
    let title = format!("at random among {} paths, 8 components", grouped(paths));
    Case::new(format!("among.{paths}"), title, move || {
        let mut names: Vec<_> = (0..paths)
            .map(|n| format!("XXX/{}", tree::spread(n, 100)))
            .collect();
        let cache = Warm::new(&names, 8);
        // Near its largest size, a PCC lets a few later ids displace earlier ones.
        names.retain(|name| cache.rig.hits(&cache.cred, &Path::new(name)));
        assert!(names.len() > paths / 2, "only {} hit", names.len());
        move |_: &Meter| {
            let mut random = Dice(1);
            let batch = |_| {
                let paths = [(); 100].map(|()| Path::new(&names[random.below(names.len())]));
                // Timed singly, or the processor would overlap one hit's misses with the next's.
                let each = paths
                    .iter()
                    .map(|path| cycles(|| cache.hit(path)) - cycles(|| ()));
                each.sum::<f64>() / 100.0
            };
            median((0..1001).map(batch).collect())
        }
    })
}

pub fn cases() -> Vec<Case> {
    let cases = [2, 4, 8, 16]
        .map(hot)
        .into_iter()
        .chain([4, 8, 16].map(cold));
    let cases = cases.chain([1000, 100_000].map(among));
    cases.map(|case| case.in_unit(Unit::Cycles)).collect()
}
