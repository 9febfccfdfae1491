// SPDX-License-Identifier: GPL-2.0

//! A seeded search for the pattern that costs most with the module, on the instruction clock.
//!
//! Half of the trials are drawn at random. Each of the rest redraws one or two traits of the worst
//! pattern so far.

use crate::{
    command::{each_line, this_program},
    error::Result,
    guest,
    options::Options,
    parts::patterns::pattern::{Change, Pattern, Place},
    report::cells,
    results::{json, Clock, Row},
};
use harness::{dice::Dice, process::in_child, sys::in_guest};

use std::{env, process::Command};

/// A pattern has at least enough lookups to show more than a fresh module's first moments, and
/// no more than take a second or two.
const LOOKUPS: (usize, usize) = (4000, 30_000);
const MOST_PATHS: usize = 4096;
/// A new process costs a thousand lookups.
const MOST_PROCESSES: usize = 200;
const TRAITS: usize = 10;

/// From 1 to `most`, and as likely in each octave.
fn spread(dice: &mut Dice, most: usize) -> usize {
    let exponent = dice.below(1000) as f64 / 1000.0;
    (most as f64 + 1.0).powf(exponent) as usize
}

fn redraw(pattern: &mut Pattern, which: usize, dice: &mut Dice) {
    use Change::*;
    match which {
        0 => pattern.depth = dice.pick(&[3, 4, 6, 8, 12, 16]),
        1 => pattern.apart = dice.one_in(2),
        2 => pattern.directories = spread(dice, 2048),
        3 => pattern.files = dice.pick(&[1, 1, 2, 4, 16]),
        4 => pattern.uses = spread(dice, 40),
        5 => pattern.passes = spread(dice, 40),
        6 => pattern.shuffled = dice.one_in(2),
        7 => pattern.users = dice.pick(&[0, 1, 2, 4, 16]),
        8 => pattern.turn = 4 * spread(dice, 2500),
        _ => pattern.change = dice.pick(&[Nothing, Nothing, SameMode, Mode, Rename, Namespace]),
    }
}

/// Brings a pattern within the bounds on its size.
fn bounded(mut pattern: Pattern) -> Pattern {
    let most = (MOST_PATHS / pattern.files).min(LOOKUPS.1 / (pattern.files * pattern.uses));
    pattern.directories = pattern.directories.min(most);
    let each = pattern.lookups_in_a_pass();
    pattern.passes = pattern
        .passes
        .min(LOOKUPS.1 / each)
        .max(LOOKUPS.0.div_ceil(each));
    if pattern.change == Change::Namespace {
        pattern.turn = pattern.turn.max(each * pattern.passes / MOST_PROCESSES);
    }
    pattern
}

/// Each pattern tried and its ratio, the worst first.
fn explore(seed: u64, trials: usize, mut ratio: impl FnMut(Pattern) -> f64) -> Vec<(f64, Pattern)> {
    let (mut dice, mut tried) = (Dice(seed), Vec::<(f64, Pattern)>::new());
    while tried.len() < trials {
        let (mut pattern, traits) = match tried.first() {
            Some(worst) if 2 * tried.len() >= trials => {
                (worst.1, vec![dice.below(TRAITS), dice.below(TRAITS)])
            }
            _ => (Pattern::PLAIN, Vec::from_iter(0..TRAITS)),
        };
        traits
            .into_iter()
            .for_each(|which| redraw(&mut pattern, which, &mut dice));
        let pattern = bounded(Pattern {
            place: Place::Tmpfs,
            ..pattern
        });
        if tried.iter().all(|old| old.1 != pattern) {
            tried.push((ratio(pattern), pattern));
            tried.sort_by(|one, other| other.0.total_cmp(&one.0));
        }
    }
    tried
}

fn measure(pattern: Pattern, options: &Options) -> Row {
    guest::measure(&pattern.case("pattern", "").slow_if(true), options)
}

fn in_the_guest(options: &Options) {
    let once = Options {
        rounds: Some(1),
        profile: false,
        ..options.clone()
    };
    let ratio = |pattern: Pattern| {
        let ratio = in_child(|| {
            let row = measure(pattern, &once);
            row.loaded[0] / row.unloaded[0]
        });
        eprintln!("  {ratio:.3}  {}", json(&pattern));
        ratio
    };
    let worst = options
        .pattern
        .unwrap_or_else(|| explore(options.seed, options.trials, ratio)[0].1);
    // Measured again, since the highest of many samples is likely to be too high.
    let row = measure(worst, options);
    if options.counters {
        println!("{:?}", row.counters);
    }
    if options.pattern.is_none() {
        let Options { trials, seed, .. } = options;
        println!("The worst of {trials} patterns from seed {seed}:");
    }
    println!("{}", json(&worst));
    if let (Some(sides), Some(ratio)) = (cells::sides(&row, Clock::Instructions), row.ratio()) {
        println!("{sides} instructions; loaded ÷ unloaded is {ratio}");
    }
}

/// On the host, this runs itself again in a guest.
pub fn run(options: &Options) -> Result<()> {
    if in_guest() {
        in_the_guest(&Options {
            clocks: vec![Clock::Instructions],
            ..options.clone()
        });
        return Ok(());
    }
    let mut vm = Command::new("scripts/vm");
    vm.args(["--icount", "--timeout", "0", "--memory", "4096", "--"]);
    vm.arg(this_program()?);
    each_line(vm.args(env::args().skip(1)), |line| println!("{line}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cost(pattern: Pattern) -> f64 {
        let traits = [
            pattern.depth == 4,
            pattern.users == 2,
            pattern.change == Change::Rename,
        ];
        traits.into_iter().filter(|&has| has).count() as f64
    }

    #[test]
    fn a_seed_repeats_its_search() {
        assert_eq!(explore(1, 20, cost), explore(1, 20, cost));
        assert_ne!(explore(1, 20, cost), explore(2, 20, cost));
    }

    #[test]
    fn a_rare_combination_is_found() {
        let found = (0..20).filter(|&seed| explore(seed, 100, cost)[0].0 == 3.0);
        // Random trials alone would find it for about 9 of the seeds.
        assert!(found.count() >= 14);
    }

    #[test]
    fn every_pattern_is_in_bounds_and_can_be_given_back() {
        for (_, pattern) in explore(1, 1000, |_| 1.0) {
            let lookups = pattern.passes * pattern.lookups_in_a_pass();
            assert!((LOOKUPS.0..=LOOKUPS.1).contains(&lookups), "{pattern:?}");
            assert_eq!(Pattern::parse(&json(&pattern)), Ok(pattern));
        }
        let empty = Pattern {
            files: 0,
            ..Pattern::PLAIN
        };
        assert!(Pattern::parse(&json(&empty))
            .unwrap_err()
            .contains("may be 0"));
    }
}
