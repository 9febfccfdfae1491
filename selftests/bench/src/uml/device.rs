// SPDX-License-Identifier: GPL-2.0

//! `/dev/replay`. The structures and numbers mirror `replay/replay.c`.

use super::{
    job::ORDER as ORDER_FILE,
    replay::{Replay, Stretch},
};
use harness::{fs::openat, sys::check};
use std::{
    fs::File,
    os::{fd::AsRawFd, unix::fs::FileExt},
    path::Path,
};

const LOAD: u64 = 0x7200;
const RUN: u64 = 0x7201;
const ORDER: u64 = 0x7202;
/// How much of an order that is in a file is in memory at once.
const PIECE: usize = 1 << 16;
/// Enough for a pass of 25 seconds.
const MOST_SAMPLES: usize = 1 << 18;

#[repr(C)]
struct Lookup {
    name: u32,
    start: u32,
    flags: i32,
    call: u16,
    error: u16,
}

#[repr(C)]
struct Array<T> {
    items: *mut T,
    count: u64,
}

impl<T> Array<T> {
    fn of(items: &mut [T]) -> Self {
        Self {
            items: items.as_mut_ptr(),
            count: items.len() as u64,
        }
    }
}

#[repr(C)]
struct Load {
    names: Array<u8>,
    starts: Array<u32>,
    lookups: Array<Lookup>,
    order: Array<u32>,
    root: u64,
}

#[repr(C)]
struct Run {
    first: u64,
    count: u64,
    disturb: u64,
    samples: Array<u64>,
    cycles: u64,
    timed: u64,
    wrong: u64,
}

pub struct Timing {
    /// For each lookup, unless the host took the CPU away during every batch.
    pub cycles: Option<f64>,
    /// How many lookups did not end as they should.
    pub wrong: u64,
    /// The instruction pointer, at regular times.
    pub samples: Vec<u64>,
}

pub struct Device {
    file: File,
    stream: Option<File>,
}

impl Device {
    /// Gives the kernel the lookups of `replay`, whose tree is at `root`. `stream` is the directory
    /// with the file of their order, if `replay` does not have it.
    pub fn load(replay: &Replay, root: &Path, stream: Option<File>) -> Self {
        let mut names = Vec::new();
        let mut add_name = |name: &Vec<u8>| {
            let offset = names.len() as u32;
            names.extend(name.iter().chain(&[0]));
            offset
        };
        let mut starts: Vec<_> = replay.starts.iter().map(&mut add_name).collect();
        let lookups = replay.lookups.iter().map(|lookup| Lookup {
            name: add_name(&lookup.path),
            start: lookup.start,
            flags: lookup.flags,
            call: lookup.call as u16,
            error: lookup.error as u16,
        });
        let (mut lookups, mut order) = (Vec::from_iter(lookups), replay.order.clone());
        if stream.is_some() {
            order = vec![0; PIECE];
        }
        let root = File::open(root).expect("open the tree");
        let load = Load {
            names: Array::of(&mut names),
            starts: Array::of(&mut starts),
            lookups: Array::of(&mut lookups),
            order: Array::of(&mut order),
            root: root.as_raw_fd() as u64,
        };
        let device = File::open("/dev/replay").expect("/dev/replay");
        // SAFETY: `load` is what the request takes, and its arrays outlive the call.
        check(unsafe { libc::ioctl(device.as_raw_fd(), LOAD, &load) }).expect("load the lookups");
        Self {
            file: device,
            stream,
        }
    }

    /// Makes `piece` of the order in `directory` the start of the kernel's order.
    fn fetch(&self, directory: &File, piece: Stretch) {
        let count = piece.end - piece.start;
        let mut bytes = vec![0; 4 * count as usize];
        // hostfs frees a file's pages when it is closed. Otherwise they would grow with the order.
        let file = openat(directory, ORDER_FILE, libc::O_RDONLY);
        let read = file.and_then(|file| file.read_exact_at(&mut bytes, 4 * piece.start));
        read.expect("read the order");
        let order = Array {
            count,
            ..Array::of(&mut bytes)
        };
        // SAFETY: `order` is what the request takes, and has four bytes for each that it counts.
        check(unsafe { libc::ioctl(self.file.as_raw_fd(), ORDER, &order) })
            .expect("load the order");
    }

    pub fn run(&self, stretch: &Stretch, disturb: u64, profile: bool) -> Timing {
        let mut room = vec![0; if profile { MOST_SAMPLES } else { 0 }];
        let (mut cycles, mut timed, mut wrong, mut samples) = (0, 0, 0, Vec::new());
        let mut time = |piece: &Stretch| {
            let mut run = Run {
                first: piece.start,
                count: piece.end - piece.start,
                disturb,
                samples: Array::of(&mut room),
                cycles: 0,
                timed: 0,
                wrong: 0,
            };
            // SAFETY: `run` is what the request takes, and it and its array are writable.
            check(unsafe { libc::ioctl(self.file.as_raw_fd(), RUN, &mut run) })
                .expect("run the lookups");
            samples.extend(&room[..run.samples.count as usize]);
            (cycles, timed, wrong) = (cycles + run.cycles, timed + run.timed, wrong + run.wrong);
        };
        match &self.stream {
            None => time(stretch),
            Some(stream) => {
                for first in stretch.clone().step_by(PIECE) {
                    let count = (stretch.end - first).min(PIECE as u64);
                    self.fetch(stream, first..first + count);
                    time(&(0..count));
                }
            }
        }
        Timing {
            cycles: (timed > 0).then(|| cycles as f64 / timed as f64),
            wrong,
            samples,
        }
    }
}
