// SPDX-License-Identifier: GPL-2.0

//! Names that do not exist: one that comes back, and a flood that does not.

use super::{calls::Call, tree};
use crate::{
    case::{Case, Size},
    meter::Meter,
    report::cells::grouped,
    results::Unit,
};
use harness::{
    fs::{drop_caches, openat2, CWD},
    sys::{cstr, errno},
    system::unused_negatives,
};
use std::{env, ops::Range};

const HOT_NAMES: usize = 200;

fn on_tmpfs() -> Case {
    Case::new("tmpfs", "a repeated miss on tmpfs, 1 component", || {
        env::set_current_dir("/tmp").unwrap();
        |meter: &Meter| meter.repeat(200, 1000, || Call::Stat.miss(c"NNN"))
    })
}

fn flood(names: Range<usize>, touches: usize) {
    for name in names {
        let name = cstr(format!("flood-{name}"));
        (0..touches).for_each(|_| Call::Stat.miss(&name));
    }
}

/// The most negative dentries that are seen during a flood or after it.
fn peak(limit: usize, touches: usize) -> f64 {
    let (before, step) = ((unused_negatives() as f64), limit / 10);
    let counts = (0..100).map(|index| {
        flood(index * step..(index + 1) * step, touches);
        unused_negatives() as f64
    });
    (counts.fold(before, f64::max) - before) / limit as f64
}

/// The share of some hot names that outlast a flood, during which they are not used.
fn survivors(limit: usize) -> f64 {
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
    let flooded = |name, title: &str, sample: fn(&Meter, usize) -> f64| {
        let case = Case::new(name, title, move || {
            tree::enter("flood", || ());
            move |meter: &Meter| {
                drop_caches();
                sample(meter, limit)
            }
        });
        Case {
            params: format!("negative_limit={limit}"),
            ..case.slow_if(true)
        }
    };
    let title = format!("a miss in a flood of 10 × a limit of {}", grouped(limit));
    vec![
        on_tmpfs(),
        flooded("flood.cost", &title, |meter, limit| {
            meter.task(|| flood(0..10 * limit, 1)) / (10 * limit) as f64
        }),
        flooded(
            "flood.once",
            "negative dentries at that flood's peak",
            |_, limit| peak(limit, 1),
        )
        .in_unit(Unit::TimesTheLimit),
        flooded(
            "flood.twice",
            "the same, each name used twice",
            |_, limit| peak(limit, 2),
        )
        .in_unit(Unit::TimesTheLimit),
        flooded(
            "flood.hot",
            "hot negatives still cached after the flood",
            |_, limit| survivors(limit),
        )
        .in_unit(Unit::Percent),
    ]
}
