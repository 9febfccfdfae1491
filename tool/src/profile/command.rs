// SPDX-License-Identifier: GPL-2.0

//! Profiling one command and its descendants, with kprobe events. It needs no module.

use super::{outcome::Outcome, tally::Tally};
use crate::{
    child,
    cli::Profiling,
    error::Result,
    kprobes::{Sample, Session, Step},
    module::{self, Span, Stats},
    record::{self, Recorder},
    report::Format,
};
use std::{fs, time::Duration};

/// How often the probes' samples are read.
const TICK: Duration = Duration::from_millis(5);

/// Arms the probes, and shows `recorder` the directories that the command will begin with.
fn prepare(mut recorder: Option<&mut Recorder>, options: &Profiling) -> Result<Session> {
    let directories = recorder.is_some().then(record::inherited_directories);
    let directories = directories.unwrap_or_default();
    let mut session = Session::arm(recorder.is_some(), options.buffer)?;
    let visit = || directories.iter().for_each(|path| _ = fs::metadata(path));
    session.rehearse(visit, |sample| {
        _ = recorder.as_mut().map(|r| r.take(sample))
    })?;
    recorder.map(Recorder::begin);
    Ok(session)
}

pub fn profile(stats: Option<&Stats>, options: &Profiling, format: Format) -> Result<Outcome> {
    let mut recorder = options.record.as_deref().map(Recorder::new).transpose()?;
    let mut session = prepare(recorder.as_mut(), options)?;
    let mut tally = Tally::default();
    let mut take = |sample: Sample| {
        if let Step::Begin(_, path) = &sample.step {
            tally.count(path);
        }
        if let Some(recorder) = &mut recorder {
            recorder.take(sample);
        }
    };
    // A module that is unloaded meanwhile should not cost the profile.
    let read = || stats.and_then(|stats| stats.read().ok());
    let (before, earlier) = (read(), child::cpu_times());
    let command = &options.program.command;
    let status = child::run_beside(command, format, TICK, || session.poll(&mut take))?;
    let (after, later) = (read(), child::cpu_times());
    let times = [0, 1].map(|i| later[i].saturating_sub(earlier[i]));
    let mut totals = session.finish(take)?;
    tally.report(&mut totals.counts);

    let unprobed = |failure| format!("figures are missing, for want of a probe on {failure}");
    let mut warnings = Vec::from_iter(totals.failures.iter().map(unprobed));
    if totals.lost_events != 0 {
        warnings.push(format!(
            "{} events were lost, and with them up to {} lookups: try a larger --buffer",
            totals.lost_events, totals.lost_lookups
        ));
    }
    let caches = after.as_ref().is_some_and(|stats| stats.is_on("shim"));
    let parameters = module::parameters().unwrap_or_default();
    let stock = !(caches && parameters.is_on("enabled") || parameters.is_on("profile"));
    let made = totals.counts.get("profile_lookups") + totals.lost_lookups;
    Ok(Outcome {
        status,
        whole_system: false,
        warnings,
        probes_failed: totals.failures.len() as u64,
        lost_events: totals.lost_events,
        counts: totals.counts,
        module: before.zip(after).map(|(b, after)| Span::new(&b, after)),
        saved: recorder.map(|recorder| recorder.save(made, times, stock)),
    })
}
