// SPDX-License-Identifier: GPL-2.0

//! Lookups at random among more and more paths.
//!
//! The paths lie in volumes of 10,000 files, with 100 in a directory. Each volume is a bind mount. At
//! the default size all show the same files, which the cache cannot tell, and which saves making them.

use super::{calls::Call, tree};
use crate::{
    case::{Case, Size},
    meter::Meter,
    words::grouped,
};
use harness::{dice::Dice, mount, sys::cstr};
use std::fs;

const VOLUME: usize = 10_000;
const TIMED: usize = 10_000;

fn path(index: usize) -> String {
    format!(
        "V{:02}/{}",
        index / VOLUME,
        tree::spread(index % VOLUME, 100)
    )
}

fn build(paths: usize, size: Size) {
    tree::enter("working-set", || ());
    for volume in 0..paths.div_ceil(VOLUME) {
        let source = format!("files-{}", if size == Size::Full { volume } else { 0 });
        let file = |index| format!("{source}/{}", tree::spread(index, 100));
        let target = format!("V{volume:02}");
        let is_mounted = fs::exists(&target).unwrap();
        if !is_mounted || volume == 0 {
            tree::make_files(&(0..paths.min(VOLUME)).map(file).collect::<Vec<_>>());
        }
        if !is_mounted {
            mount::bind(&source, target);
        }
    }
}

fn case(paths: usize, size: Size) -> Case {
    let most_warming = if size == Size::Full {
        usize::MAX
    } else {
        250_000
    };
    let name = paths.to_string();
    let title = format!("{} paths", grouped(paths));
    Case::new(name, title, move || {
        build(paths, size);
        move |meter: &Meter| {
            let (mut warming, mut timed) = (Dice(1), Dice(1));
            let timed: Vec<_> = (0..TIMED).map(|_| cstr(path(timed.below(paths)))).collect();
            // The paths to be timed get no more warming than the rest.
            (0..TIMED).for_each(|_| _ = warming.below(paths));
            // The stock kernel has nothing to learn: making the files put them in the dcache.
            let lookups = if meter.is_loaded() {
                most_warming.min(25 * paths)
            } else {
                TIMED
            };
            (0..lookups).for_each(|_| Call::Stat.find(&cstr(path(warming.below(paths)))));
            let mut timed = timed.iter();
            meter.repeat(0, TIMED, || Call::Stat.find(timed.next().unwrap()))
        }
    })
    .slow_if(paths >= VOLUME)
}

pub fn cases(size: Size) -> Vec<Case> {
    (2..=6)
        .map(|power| case(10_usize.pow(power), size))
        .collect()
}
