// SPDX-License-Identifier: GPL-2.0

//! Watching one command's lookups on any kernel, through kprobe events and perf.

mod perf;
mod sites;
mod tracefs;

pub use perf::Sample;
pub use sites::{Place, Start, Step};

use crate::{
    error::{Error, Result},
    module::Values,
};
use perf::Rings;
use perf_event::Counter;
use rustix::io::Errno;
use sites::Sites;
use std::{fs, io};
use tracefs::Definitions;

/// The default size of a CPU's ring, and of all of them.
const RING_BYTES: usize = 8 << 20;
const ALL_RING_BYTES: usize = 256 << 20;
/// The root, as nothing else spells it.
const TRIAL: &str = "/././";

/// The probes, armed for the programs that this process starts. Dropping it removes them.
pub struct Session {
    rings: Rings,
    /// Each with its name, and what it had counted before the command.
    counters: Vec<(&'static str, Counter, u64)>,
    failures: Vec<String>,
    /// Last, since an event cannot be removed while it is open.
    definitions: Definitions,
}

/// What a session saw, beside its samples.
pub struct Totals {
    /// Under the names of the module's counters, and `directory_reads`.
    pub counts: Values,
    pub lost_events: u64,
    /// Those of the lost events that began a lookup, or a call with an empty path.
    pub lost_lookups: u64,
    /// For each function that could not be probed, its name and the cause.
    pub failures: Vec<String>,
}

impl Session {
    /// Arms the probes for [`Step::Begin`], or for `all_steps`. `ring` is the bytes for each CPU.
    pub fn arm(all_steps: bool, ring: Option<usize>) -> Result<Self> {
        let cpus = perf::online_cpus().map_err(Error::cannot("list the CPUs in /sys"))?;
        let share = 1 << (ALL_RING_BYTES / cpus.len()).ilog2();
        let ring = ring.map_or(RING_BYTES.min(share), usize::next_power_of_two);

        let definitions = Definitions::begin()?;
        let mut sites = Sites {
            definitions: &definitions,
            failures: Vec::new(),
        };
        let unable = |what, sites: &Sites| {
            let failures = sites.failures.join("; ");
            Error::new(format!("{what}: cannot probe {failures}"))
        };
        let beginnings = sites.beginnings();
        let mut events = vec![beginnings.ok_or_else(|| unable("no lookup can be seen", &sites))?];
        if all_steps {
            let what = "this kernel cannot record, which takes Linux 6.9 or later";
            events.extend(sites.other_steps().ok_or_else(|| unable(what, &sites))?);
        }
        let open = |(name, event, filter)| Ok((name, perf::counter(event, filter)?, 0));
        let counters = sites.counts().into_iter().map(open);
        let counters = counters.collect::<io::Result<_>>().map_err(cannot_open)?;
        Ok(Self {
            rings: Rings::open(&events, &cpus, ring).map_err(cannot_open)?,
            counters,
            failures: sites.failures,
            definitions,
        })
    }

    fn switch(&mut self, switch: fn(&mut Counter) -> io::Result<()>) -> Result<()> {
        let counters = self.counters.iter_mut().map(|counter| &mut counter.1);
        let switched = counters.chain(self.rings.counters()).try_for_each(switch);
        switched.map_err(Error::cannot("switch the probes"))
    }

    /// Looks up the root, to see that the probes read what they should, and then does `work`.
    /// `take` gets the samples of both, which count for nothing else.
    pub fn rehearse(&mut self, work: impl FnOnce(), take: impl FnMut(Sample)) -> Result<()> {
        self.switch(Counter::enable)?;
        let _ = fs::metadata(TRIAL);
        work();
        self.switch(Counter::disable)?;
        for (_, counter, before) in &mut self.counters {
            *before = counter.read().map_err(Error::cannot("read a counter"))?;
        }
        let mut samples = Vec::new();
        self.rings.drain(true, |sample| samples.push(sample));
        if samples.is_empty() {
            let cause = "no probe fires: see /sys/kernel/debug/kprobes/enabled";
            return Err(Error::new(cause));
        }
        if !is_the_trial(&samples, self.rings.sources.len() > 1) {
            return Err(Error::new(
                "the probes misread a trial lookup: this kernel's structures are not as expected",
            ));
        }
        samples.into_iter().for_each(take);
        Ok(())
    }

    /// Gives `take` the samples so far, in order, but for the latest.
    pub fn poll(&mut self, take: impl FnMut(Sample)) {
        self.rings.drain(false, take);
    }

    /// Gives `take` the rest, and removes the probes.
    pub fn finish(mut self, take: impl FnMut(Sample)) -> Result<Totals> {
        self.switch(Counter::disable)?;
        self.rings.drain(true, take);
        self.totals().map_err(Error::cannot("read the counts"))
    }

    fn totals(&mut self) -> io::Result<Totals> {
        let mut counts = Values::default();
        for (name, counter, before) in &mut self.counters {
            counts.0.insert((*name).into(), counter.read()? - *before);
        }
        let missed = self.definitions.missed()?;
        counts.0.insert("probes_missed".into(), missed);
        let lost = self.rings.sources.iter_mut().map(perf::Source::lost);
        let lost = lost.collect::<io::Result<Vec<_>>>()?;
        Ok(Totals {
            counts,
            lost_events: lost.iter().sum(),
            lost_lookups: lost[0],
            failures: self.failures.clone(),
        })
    }
}

/// Whether `samples` begin with a lookup of [`TRIAL`], which with `all_steps` ends where it starts.
fn is_the_trial(samples: &[Sample], all_steps: bool) -> bool {
    let steps = samples.iter().map(|sample| &sample.step);
    match Vec::from_iter(steps.take_while(|step| !matches!(step, Step::End(_))))[..] {
        [Step::Begin(_, path), ..] if **path != *TRIAL.as_bytes() => false,
        [Step::Begin(..), .., Step::Start(start), Step::Reach(end)] => start.place == *end,
        _ => !all_steps,
    }
}

fn cannot_open(error: io::Error) -> Error {
    let hint = match Errno::from_io_error(&error) {
        Some(Errno::MFILE) => ": each CPU takes five descriptors (see ulimit -n)",
        Some(Errno::NOMEM) => ": try a smaller --buffer",
        Some(Errno::ACCESS | Errno::PERM) => ": that takes CAP_SYS_ADMIN and CAP_IPC_LOCK",
        _ => "",
    };
    Error::new(format!("cannot open a perf event: {error}{hint}"))
}
