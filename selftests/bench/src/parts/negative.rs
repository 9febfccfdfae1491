// SPDX-License-Identifier: GPL-2.0

//! Names that do not exist: one that comes back, and a flood that does not.

use super::{calls::Call, tree};
use crate::{
    case::{Case, Size},
    meter::Meter,
    results::Unit,
    words::grouped,
};
use harness::{
    fs::{drop_caches, make_dirs, make_file, openat2, CWD},
    sys::{cstr, errno},
    system::unused_negatives,
};
use std::{env, fs, ops::Range, process};

const HOT_NAMES: usize = 200;

fn on_tmpfs() -> Case {
    Case::new("tmpfs", "a repeated miss on tmpfs, 1 component", || {
        env::set_current_dir("/tmp").unwrap();
        |meter: &Meter| meter.repeat(200, 1000, || Call::Stat.miss(c"NNN"))
    })
}

/// A tmpfs directory with ten files, in which many other names have been missed a few times each.
fn after_many_misses(name: &str, title: &str, cost: fn(&Meter) -> f64) -> Case {
    Case::new(name, title, move || {
        move |meter: &Meter| {
            let directory = format!("/tmp/missed-{}", process::id());
            (0..10).for_each(|file| make_file(format!("{directory}/d/{file}")));
            env::set_current_dir(format!("{directory}/d")).unwrap();
            flood(0..5000, 3);
            env::set_current_dir("..").unwrap();
            cost(meter)
        }
    })
}

fn list(meter: &Meter) -> f64 {
    meter.repeat(0, 100, || {
        assert_eq!(fs::read_dir("d").unwrap().count(), 10)
    })
}

fn remove(meter: &Meter) -> f64 {
    // The first removal pays for the page faults.
    make_dirs("other");
    fs::remove_dir("other").unwrap();
    (0..10).for_each(|file| fs::remove_file(format!("d/{file}")).unwrap());
    meter.repeat(0, 1, || fs::remove_dir("d").unwrap())
}

/// Each sample has its own names. Those of the sample before it would be names that come back.
fn flood(names: Range<usize>, touches: usize) {
    let prefix = format!("{:05}-", process::id());
    for name in names {
        let name = cstr(format!("{prefix}{name}"));
        (0..touches).for_each(|_| Call::Stat.miss(&name));
    }
}

/// That of each name in a flood.
fn cost<const TOUCHES: usize>(meter: &Meter, limit: usize) -> f64 {
    meter.task(|| flood(0..10 * limit, TOUCHES)) / (10 * limit) as f64
}

/// The most negative dentries that are seen during a flood or after it.
fn peak<const TOUCHES: usize>(_: &Meter, limit: usize) -> f64 {
    let (before, step) = ((unused_negatives() as f64), limit / 10);
    let counts = (0..100).map(|index| {
        flood(index * step..(index + 1) * step, TOUCHES);
        unused_negatives() as f64
    });
    (counts.fold(before, f64::max) - before) / limit as f64
}

/// The share of some hot names that outlast a flood, during which they are not used.
fn survivors(_: &Meter, limit: usize) -> f64 {
    let hot: Vec<_> = (0..HOT_NAMES)
        .map(|index| format!("lib{index}.so"))
        .collect();
    for name in hot.iter().cycle().take(20 * HOT_NAMES) {
        Call::Stat.miss(&cstr(name));
    }
    flood(0..10 * limit, 1);
    // This fails with EAGAIN if the dcache cannot answer.
    let is_cached =
        |name: &&String| errno(openat2(CWD, name, 0, libc::RESOLVE_CACHED)) == libc::ENOENT;
    100.0 * hot.iter().filter(is_cached).count() as f64 / HOT_NAMES as f64
}

pub fn cases(size: Size) -> Vec<Case> {
    let limit = if size == Size::Full { 100_000 } else { 2000 };
    let flooded = |name, title: &str, unit, sample: fn(&Meter, usize) -> f64| {
        let case = Case::new(name, title, move || {
            tree::enter("flood", || ());
            move |meter: &Meter| {
                drop_caches();
                sample(meter, limit)
            }
        });
        Case {
            params: format!("negative_limit={limit}"),
            ..case.slow_if(true).in_unit(unit)
        }
    };
    let title = format!("a miss in a flood of 10 × a limit of {}", grouped(limit));
    let crowd = "listing a tmpfs directory after 15,000 misses";
    let pair = "a miss and a repeat, in such a flood";
    let once = "negative dentries at that flood's peak";
    let twice = "the same, each name used twice";
    let hot = "hot negatives still cached after the flood";
    vec![
        on_tmpfs(),
        after_many_misses("crowd.list", crowd, list),
        after_many_misses("crowd.rmdir", "removing it", remove),
        flooded("flood.cost", &title, Unit::Nanoseconds, cost::<1>),
        flooded("flood.pair", pair, Unit::Nanoseconds, cost::<2>),
        flooded("flood.once", once, Unit::TimesTheLimit, peak::<1>),
        flooded("flood.twice", twice, Unit::TimesTheLimit, peak::<2>),
        flooded("flood.hot", hot, Unit::Percent, survivors),
    ]
}
