// SPDX-License-Identifier: GPL-2.0

//! A flat profile of the kernel. On the instruction clock, a timer samples instructions.

use harness::sys::{check, new_file};
use std::{collections::BTreeMap, fs::File, io::read_to_string, os::fd::AsRawFd, ptr, slice};

/// Nanoseconds between samples: a prime, to keep out of step with loops.
const PERIOD: u64 = 20_011;
const PAGE: usize = 4096;
/// The size of the buffer, which is not read until the end. Later samples are lost.
const BUFFER: usize = 8 << 20;
/// The index of `data_head` among the words of `struct perf_event_mmap_page`.
const DATA_HEAD: usize = 128;
const LINES_SHOWN: usize = 30;

const PERF_TYPE_SOFTWARE: u64 = 1;
const PERF_SAMPLE_IP: u64 = 1;
const PERF_RECORD_SAMPLE: u32 = 9;
const PERF_EVENT_IOC_ENABLE: u64 = 0x2400;
const PERF_EVENT_IOC_DISABLE: u64 = 0x2401;
/// The `disabled` and `exclude_idle` bits.
const STOPPED_AND_NOT_IDLE: u64 = 1 | 1 << 7;

/// Samples whatever runs on the first CPU. It lasts as long as its process.
pub struct Profiler {
    event: File,
    mapping: *const u64,
    symbols: File,
}

impl Profiler {
    /// Needs root.
    pub fn new() -> Self {
        // The first version of `struct perf_event_attr`, for the CPU clock.
        let kind = PERF_TYPE_SOFTWARE | 64 << 32;
        let attributes = [
            kind,
            0,
            PERIOD,
            PERF_SAMPLE_IP,
            0,
            STOPPED_AND_NOT_IDLE,
            0,
            0,
        ];
        // SAFETY: `attributes` has the size that it states, and the descriptor is new.
        let event = unsafe {
            new_file(libc::syscall(
                libc::SYS_perf_event_open,
                &attributes,
                -1,
                0,
                -1,
                0,
            ))
        }
        .expect("perf_event_open");
        let (access, fd) = (libc::PROT_READ | libc::PROT_WRITE, event.as_raw_fd());
        // SAFETY: Asks for a new mapping, at an address of the kernel's choice.
        let mapping = unsafe {
            libc::mmap(
                ptr::null_mut(),
                PAGE + BUFFER,
                access,
                libc::MAP_SHARED,
                fd,
                0,
            )
        };
        assert_ne!(mapping, libc::MAP_FAILED, "cannot map the profile");
        Self {
            event,
            mapping: mapping.cast(),
            symbols: File::open("/proc/kallsyms").expect("/proc/kallsyms"),
        }
    }

    pub fn during<T>(&self, work: impl FnOnce() -> T) -> T {
        // SAFETY: Neither request takes a pointer.
        let control = |request| check(unsafe { libc::ioctl(self.event.as_raw_fd(), request, 0) });
        control(PERF_EVENT_IOC_ENABLE).expect("start the profile");
        let result = work();
        control(PERF_EVENT_IOC_DISABLE).expect("stop the profile");
        result
    }

    fn addresses(&self) -> Vec<u64> {
        // SAFETY: The mapping is never removed, and the kernel writes to it only within `during`.
        let words = unsafe { slice::from_raw_parts(self.mapping, (PAGE + BUFFER) / 8) };
        let mut records = &words[PAGE / 8..][..words[DATA_HEAD] as usize / 8];
        let mut addresses = Vec::new();
        while let [header, address, ..] = *records {
            if header as u32 == PERF_RECORD_SAMPLE {
                addresses.push(address);
            }
            records = &records[(header >> 48) as usize / 8..];
        }
        addresses
    }

    pub fn print(&self, side: &str) {
        let symbols = read_to_string(&self.symbols).expect("/proc/kallsyms");
        let mut tally = Tally::default();
        tally.add(&symbols, "(user space)", &self.addresses());
        eprint!("{}", tally.text(&format!("{side}: one in {PERIOD} ns")));
    }
}

/// How many samples fell at each offset in each function.
#[derive(Default)]
pub struct Tally(BTreeMap<(String, u64), usize>);

impl Tally {
    /// An address below every function of `kallsyms` counts as `elsewhere`.
    pub fn add(&mut self, kallsyms: &str, elsewhere: &str, addresses: &[u64]) {
        let mut symbols: Vec<_> = kallsyms.lines().filter_map(symbol).collect();
        symbols.push((0, elsewhere));
        symbols.sort_unstable();
        for &address in addresses {
            let (start, name) = symbols[symbols.partition_point(|symbol| symbol.0 <= address) - 1];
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
    let kallsyms = "f200 t _RNvC4some6second\t[module]\nf100 T first\nf180 d data\n";
    let mut tally = Tally::default();
    tally.add(
        kallsyms,
        "other",
        &[0xf190, 0xf1ff, 0xf190, 0xf200, 0xf300, 0x400],
    );
    let wanted = "  side: 6 samples
   50.0%      3  first
   33.3%      2  some::second [module]
   16.7%      1  other
";
    assert_eq!(tally.text("side"), wanted);
    assert_eq!(
        tally.places().lines().nth(1),
        Some("   33.3%      2  first +0x90")
    );
}
