// SPDX-License-Identifier: GPL-2.0

//! A flat profile of the kernel. On the instruction clock, timers sample instructions.

use perf_event::{data::Record, events::Software, Builder, SampleFlag, Sampler};
use std::{cell::RefCell, collections::BTreeMap, fs::File, io::read_to_string};

/// Nanoseconds between the samples of each timer. A loop can fall into step with one timer, which then
/// misses whole functions, but not with several.
const PERIODS: [u64; 3] = [50_021, 60_013, 75_011];
/// The same of them all together, roughly.
const PERIOD: u64 = 20_000;
/// The size of each buffer, which is not read until the end. Later samples are lost.
const BUFFER: usize = 4 << 20;
/// kallsyms has no sizes. No function is as long as this.
const LONGEST: u64 = 64 << 10;
/// What follows these symbols is in no function.
const ENDS: [&str; 2] = ["_etext", "_einittext"];
const LINES_SHOWN: usize = 30;

/// Samples whatever runs on the first CPU.
pub struct Profiler {
    samplers: RefCell<[Sampler; PERIODS.len()]>,
    symbols: File,
}

impl Profiler {
    /// Needs root.
    pub fn new() -> Self {
        let mut builder = Builder::new(Software::CPU_CLOCK);
        builder.any_pid().one_cpu(0).include_kernel().include_hv();
        builder.exclude_idle(true);
        builder.sample(SampleFlag::IP);
        let open = |period| {
            let sampler = builder
                .sample_period(period)
                .build()
                .and_then(|event| event.sampled(BUFFER));
            sampler.expect("open a perf event")
        };
        Self {
            samplers: PERIODS.map(open).into(),
            symbols: File::open("/proc/kallsyms").expect("/proc/kallsyms"),
        }
    }

    pub fn during<T>(&self, work: impl FnOnce() -> T) -> T {
        let mut samplers = self.samplers.borrow_mut();
        for sampler in samplers.iter_mut() {
            sampler.enable().expect("start the profile");
        }
        let result = work();
        for sampler in samplers.iter_mut() {
            sampler.disable().expect("stop the profile");
        }
        result
    }

    pub fn print(&self, side: &str) {
        let mut addresses = Vec::new();
        for sampler in self.samplers.borrow_mut().iter_mut() {
            while let Some(record) = sampler.next_record() {
                if let Ok(Record::Sample(sample)) = record.parse_record() {
                    addresses.extend(sample.ip());
                }
            }
        }
        let symbols = read_to_string(&self.symbols).expect("/proc/kallsyms");
        let mut tally = Tally::default();
        tally.add(&symbols, &addresses, |_| "(user space)");
        eprint!("{}", tally.text(&format!("{side}: one in {PERIOD} ns")));
    }
}

/// How many samples fell at each offset in each function.
#[derive(Default)]
pub struct Tally(BTreeMap<(String, u64), usize>);

impl Tally {
    /// `elsewhere` names an address that is in no function of `kallsyms`.
    pub fn add(&mut self, kallsyms: &str, addresses: &[u64], elsewhere: fn(u64) -> &'static str) {
        let mut symbols: Vec<_> = kallsyms.lines().filter_map(symbol).collect();
        symbols.sort_unstable();
        for &address in addresses {
            let (start, name) = match symbols[..symbols.partition_point(|at| at.0 <= address)] {
                [.., last] if address - last.0 < LONGEST && !ENDS.contains(&last.1) => last,
                _ => (0, elsewhere(address)),
            };
            *self.0.entry((name.into(), address - start)).or_default() += 1;
        }
    }

    /// The most frequent of the labels that `label` gives to places.
    fn top(&self, label: impl Fn(String, u64) -> String) -> String {
        let mut counts = BTreeMap::<_, usize>::new();
        for ((name, offset), count) in &self.0 {
            let (function, module) = name.split_once('\t').unwrap_or((name, ""));
            let name = format!("{:#} {module}", rustc_demangle::demangle(function));
            *counts
                .entry(label(name.trim_end().into(), *offset))
                .or_default() += count;
        }
        let total: usize = counts.values().sum();
        let mut counts = Vec::from_iter(counts);
        counts.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
        let line = |(label, count): &(String, usize)| {
            let share = 100.0 * *count as f64 / total as f64;
            format!("  {share:5.1}% {count:6}  {label}\n")
        };
        counts.iter().take(LINES_SHOWN).map(line).collect()
    }

    pub fn text(&self, side: &str) -> String {
        let total: usize = self.0.values().sum();
        format!("  {side}: {total} samples\n{}", self.top(|name, _| name))
    }

    /// A cache miss shows just after the load that waited for it.
    pub fn places(&self) -> String {
        let places = self.top(|name, offset| format!("{name} +{offset:#x}"));
        format!("  by instruction:\n{places}")
    }
}

/// The address and name on a line of kallsyms, if it is a function's.
fn symbol(line: &str) -> Option<(u64, &str)> {
    let (address, rest) = line.split_once(' ')?;
    let name = rest.strip_prefix(['t', 'T', 'W'])?.trim();
    Some((u64::from_str_radix(address, 16).ok()?, name))
}

#[test]
fn an_address_belongs_to_the_function_before_it() {
    let kallsyms = "f200 t _RNvC4some6second\t[module]\nf100 T first\nf180 d data\nf1f0 T _etext\n";
    let mut tally = Tally::default();
    let inside = [0xf190, 0xf1ef, 0xf190, 0xf100, 0xf200];
    tally.add(kallsyms, &inside, |_| "none");
    tally.add(kallsyms, &[0x400, 0xf1f8, 0x7fff_f7e0_0000], |_| "other");
    let wanted = "  side: 8 samples
   50.0%      4  first
   37.5%      3  other
   12.5%      1  some::second [module]
";
    assert_eq!(tally.text("side"), wanted);
    assert!(tally.places().contains(":\n   25.0%      2  first +0x90\n"));
}
