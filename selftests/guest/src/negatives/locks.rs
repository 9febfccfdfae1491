// SPDX-License-Identifier: GPL-2.0

//! Which of the module's locks are taken while several CPUs miss, trim and list.

use super::{miss, names};
use harness::{
    fs::{make_dirs, make_files},
    process, tests, Module, Test,
};
use std::{fs, thread};

pub const TESTS: &[Test] = tests![none_is_shared_for_each_miss];

const STATISTICS: &str = "/proc/lock_stat";
const CPUS: usize = 4;
const LIMIT: usize = 6144;
/// How many names each CPU misses.
const NAMES: usize = LIMIT / 2;

/// Each class of lock, with how often it was taken and how often that meant waiting, busiest first.
fn statistics() -> Vec<(u64, u64, String)> {
    let text = fs::read_to_string(STATISTICS).unwrap();
    let parse = |line: &str| {
        let (class, numbers) = line.rsplit_once(':')?;
        let column = |index| numbers.split_whitespace().nth(index)?.parse().ok();
        Some((column(7)?, column(1)?, class.trim().to_owned()))
    };
    let mut classes: Vec<_> = text.lines().filter_map(parse).collect();
    classes.sort_by(|a, b| b.cmp(a));
    classes
}

/// All have one owner, and use each name twice, so that none is trimmed without a ticket.
fn none_is_shared_for_each_miss() {
    if fs::metadata(STATISTICS).is_err() || thread::available_parallelism().unwrap().get() < CPUS {
        harness::skip("needs scripts/vm --kernel debug --cpus 4");
    }
    let module = Module::load(&format!("negative_limit={LIMIT}"));
    for cpu in 0..CPUS {
        make_dirs(format!("d{cpu}"));
        make_files(names(&format!("d{cpu}/file"), 10));
    }
    fs::write(STATISTICS, "0").unwrap();
    let (moved, ()) = module.measure(|| {
        let flooder = |cpu| {
            process::spawn(move || {
                process::pin_to(cpu);
                for batch in names(&format!("d{cpu}/n"), NAMES).chunks(16) {
                    batch.iter().for_each(|name| miss(name, 2));
                    assert_eq!(fs::read_dir(format!("d{cpu}")).unwrap().count(), 10);
                }
            })
        };
        let flooders: Vec<_> = (0..CPUS).map(flooder).collect();
        flooders.into_iter().for_each(process::Child::join);
    });
    let classes = statistics();
    println!("# {moved:?}");
    for (taken, contended, class) in classes.iter().filter(|class| class.0 >= 200) {
        println!("# {taken:>8} taken {contended:>6} contended  {class}");
    }
    let taken = |name: &str| {
        let class = classes.iter().find(|class| class.2.contains(name));
        class.expect(name).0 as usize
    };
    let misses = CPUS * NAMES;
    assert!(moved["negative_trimmed"] as usize > misses / 4 && moved["listing_hits"] > 0);
    assert!(taken("pathcache_negative_lane") >= misses / 2);
    assert!(taken("pathcache_negative_owner") <= misses / 4);
}
