// SPDX-License-Identifier: GPL-2.0

//! Perf events on kprobe events, for this process and those that it starts.
//!
//! They are opened disabled, and a child's copies come on when it executes a program. So they follow
//! the command and all its descendants, and nothing else.

use super::{
    sites::{Decoder, Step},
    tracefs::Event,
};
use nix::errno::Errno;
use perf_event::{
    data::Record,
    events::{self, Software, Tracepoint},
    Builder, Clock, Counter, SampleFlag, Sampler,
};
use perf_event_open_sys::ioctls;
use std::{ffi::CString, fs, io, os::fd::AsRawFd};

fn builder<'a>(event: impl events::Event) -> Builder<'a> {
    let mut builder = Builder::new(event);
    builder.include_kernel().include_hv();
    builder.sample(SampleFlag::TID | SampleFlag::TIME | SampleFlag::RAW);
    // The default clock may differ between CPUs.
    builder.clockid(Clock::MONOTONIC);
    builder
}

fn inherited<'a>(event: Event) -> Builder<'a> {
    let mut builder = builder(Tracepoint::with_id(event.id));
    builder.inherit(true).enable_on_exec(true);
    builder
}

/// Counts the times that `event` fires and passes `filter`.
pub fn counter(event: Event, filter: Option<&str>) -> io::Result<Counter> {
    let counter = inherited(event).build()?;
    if let Some(filter) = filter {
        let filter = CString::new(filter)?;
        // SAFETY: The descriptor is a perf event's, and the filter a C string that is only read.
        let set = unsafe { ioctls::SET_FILTER(counter.as_raw_fd(), filter.as_ptr().cast_mut()) };
        Errno::result(set)?;
    }
    Ok(counter)
}

/// Reads a list such as `0-3,8`.
fn cpus(list: &str) -> Option<Vec<usize>> {
    let mut cpus = Vec::new();
    for range in list.trim().split(',') {
        let (first, last) = range.split_once('-').unwrap_or((range, range));
        cpus.extend(first.parse::<usize>().ok()?..=last.parse().ok()?);
    }
    Some(cpus)
}

pub fn online_cpus() -> io::Result<Vec<usize>> {
    let list = fs::read_to_string("/sys/devices/system/cpu/online")?;
    cpus(&list).ok_or(io::Error::other("the list of CPUs is strange"))
}

/// A step, and who took it.
pub struct Sample {
    time: u64,
    pub task: u32,
    pub step: Step,
    /// Whether some samples just before this one were lost.
    pub after_loss: bool,
}

/// An event whose records are read.
pub struct Source {
    event: Event,
    decode: Decoder,
    /// How often it fired. Unlike a ring, this cannot overflow.
    fired: Counter,
    received: u64,
    /// One for each CPU.
    writers: Vec<Counter>,
}

impl Source {
    pub fn lost(&mut self) -> io::Result<u64> {
        Ok(self.fired.read()?.saturating_sub(self.received))
    }
}

/// One ring for each CPU, read as one stream in the order of time.
pub struct Rings {
    pub sources: Vec<Source>,
    /// Each with whether it has just lost records.
    rings: Vec<(Sampler, bool)>,
    bytes: usize,
    waiting: Vec<Sample>,
}

impl Rings {
    /// Each ring has `bytes`, a power of two.
    pub fn open(events: &[(Event, Decoder)], cpus: &[usize], bytes: usize) -> io::Result<Self> {
        // These are not inherited, which also keeps the kernel from swapping this process's events
        // with a child's copies.
        let ring = |&cpu| {
            let dummy = builder(Software::DUMMY).one_cpu(cpu).build()?;
            dummy.sampled(bytes)
        };
        let rings = cpus.iter().map(ring).collect::<io::Result<Vec<_>>>()?;
        let source = |&(event, decode): &(Event, Decoder)| {
            let writer = |(&cpu, ring): (_, &Sampler)| {
                let writer = inherited(event).one_cpu(cpu).sample_period(1).build()?;
                // SAFETY: Both descriptors are open perf events, and the call takes no pointer.
                Errno::result(unsafe { ioctls::SET_OUTPUT(writer.as_raw_fd(), ring.as_raw_fd()) })?;
                Ok(writer)
            };
            let writers = cpus.iter().zip(&rings).map(writer);
            Ok(Source {
                event,
                decode,
                fired: counter(event, None)?,
                received: 0,
                writers: writers.collect::<io::Result<_>>()?,
            })
        };
        Ok(Self {
            sources: events.iter().map(source).collect::<io::Result<_>>()?,
            rings: rings.into_iter().map(|ring| (ring, false)).collect(),
            bytes,
            waiting: Vec::new(),
        })
    }

    /// The counts come first, so that switching them off in this order loses nothing that was counted.
    pub fn counters(&mut self) -> impl Iterator<Item = &mut Counter> {
        let sources = self.sources.iter_mut();
        sources.flat_map(|source| [&mut source.fired].into_iter().chain(&mut source.writers))
    }

    /// Reads what each ring holds. A writer that is as fast cannot keep this from ending.
    fn fetch(&mut self) {
        for (ring, after_loss) in &mut self.rings {
            let mut read = 0;
            while read < self.bytes {
                let Some(record) = ring.next_record() else {
                    break;
                };
                read += record.len();
                let Ok(Record::Sample(sample)) = record.parse_record() else {
                    *after_loss = true;
                    continue;
                };
                if let Some(mut sample) = decode(&mut self.sources, &sample) {
                    sample.after_loss = std::mem::take(after_loss);
                    self.waiting.push(sample);
                }
            }
        }
    }

    /// Gives `take` the samples that nothing can precede any more: all, if the events are `off`.
    ///
    /// Whatever led to a sample was in its ring before that sample was made. So once each ring has
    /// been emptied again, it has been read.
    pub fn drain(&mut self, off: bool, take: impl FnMut(Sample)) {
        let settled = self.waiting.last().map_or(0, |sample| sample.time);
        self.fetch();
        self.waiting.sort_by_key(|sample| sample.time);
        let ready = self.waiting.partition_point(|s| off || s.time <= settled);
        self.waiting.drain(..ready).for_each(take);
    }
}

fn decode(sources: &mut [Source], sample: &perf_event::data::Sample) -> Option<Sample> {
    let record = sample.raw()?;
    let id = u64::from(u16::from_ne_bytes(*record.first_chunk()?));
    let source = sources.iter_mut().find(|source| source.event.id == id)?;
    let step = (source.decode)(record, source.event.arguments)?;
    source.received += 1;
    Some(Sample {
        time: sample.time()?,
        task: sample.tid()?,
        step,
        after_loss: false,
    })
}

#[test]
fn cpus_may_have_gaps() {
    assert_eq!(cpus("0-2,5,7-8\n"), Some(vec![0, 1, 2, 5, 7, 8]));
    assert_eq!(cpus(""), None);
}
