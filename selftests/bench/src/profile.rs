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
const FUNCTIONS_SHOWN: usize = 30;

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
        let addresses = self.addresses();
        eprintln!("  {side}: {} samples, one in {PERIOD} ns", addresses.len());
        for (function, count) in tally(&symbols, &addresses).iter().take(FUNCTIONS_SHOWN) {
            let share = 100.0 * *count as f64 / addresses.len() as f64;
            eprintln!("  {share:5.1}% {count:6}  {function}");
        }
    }
}

/// How many of `addresses` lie in each function of `kallsyms`, the most first.
fn tally<'a>(kallsyms: &'a str, addresses: &[u64]) -> Vec<(&'a str, usize)> {
    let symbol = |line: &'a str| {
        let (address, rest) = line.split_once(' ')?;
        Some((
            u64::from_str_radix(address, 16).ok()?,
            rest.strip_prefix(['t', 'T'])?.trim(),
        ))
    };
    let mut symbols: Vec<_> = kallsyms.lines().filter_map(symbol).collect();
    symbols.push((0, "(user space)"));
    symbols.sort_unstable();
    let mut counts = BTreeMap::new();
    for &address in addresses {
        let next = symbols.partition_point(|symbol| symbol.0 <= address);
        *counts.entry(symbols[next - 1].1).or_default() += 1;
    }
    let mut counts: Vec<_> = counts.into_iter().collect();
    counts.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
    counts
}

#[test]
fn an_address_belongs_to_the_function_before_it() {
    let kallsyms = "f200 t second\nf100 T first\nf180 d data\n";
    let counts = tally(kallsyms, &[0xf100, 0xf1ff, 0xf190, 0xf200, 0xf300, 0x400]);
    assert_eq!(counts, [("first", 3), ("second", 2), ("(user space)", 1)]);
}
