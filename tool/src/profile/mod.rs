// SPDX-License-Identifier: GPL-2.0

//! `pathcache profile`.

mod command;
mod figures;
mod system;
mod tally;

use crate::{
    caches::{self, Negatives},
    error::{Error, Result},
    findings,
    module::{self, Stats, Values},
    record::Saved,
    report::{percent, row, Format, Report},
};
use serde_json::{json, Value};
use std::{ffi::OsString, path::PathBuf};

pub struct Options {
    pub record: Option<PathBuf>,
    /// Bytes for each CPU's events.
    pub buffer: Option<usize>,
}

/// What was seen while the command ran.
struct Profile {
    status: u8,
    whole_system: bool,
    /// Under the names of the module's `profile_` counters.
    counts: Values,
    /// How far the module's counters moved, and their values afterwards.
    module: Option<[Values; 2]>,
    probes_failed: u64,
    lost_events: u64,
    warnings: Vec<String>,
    saved: Option<Result<Saved>>,
}

fn describe_trace(saved: &Saved) -> Report {
    let Saved {
        file,
        lookups,
        distinct,
        run,
    } = saved;
    let mut text = row(
        "recorded",
        format!("{lookups} lookups, {distinct} distinct, in {file}"),
    );
    if run.missing != 0 {
        let why = "lost, unfinished, from a bad descriptor, or past a trace's limits";
        text += &row("  left out", format!("{}: {why}", run.missing));
    }
    if let Some([least, most]) = run.share().map(|shares| shares.map(|s| percent(Some(s)))) {
        text += &row(
            "  their time",
            format!("{least} to {most} of the command's CPU time"),
        );
    }
    let json = json!({"record": {
        "file": file,
        "lookups": lookups,
        "distinct": distinct,
        "left_out": run.missing,
        "cpu_share": run.share(),
    }});
    Report { text, json }
}

impl Profile {
    /// `negatives` are the kernel's unused negative dentries, before and after.
    fn describe(&self, negatives: [Option<u64>; 2]) -> Report {
        let (heading, scope) = match self.whole_system {
            true => ("The whole system, while the command ran", "system"),
            false => ("The command and its children", "command"),
        };
        let mut report = Report {
            text: format!("\n{heading}:\n"),
            json: json!({
                "scope": scope,
                "cache": Value::Null,
                "record": Value::Null,
                "events_lost": self.lost_events,
                "probes_failed": self.probes_failed,
                "exit_status": self.status,
            }),
        };
        report.add(figures::describe(&self.counts));
        if let Some(Ok(saved)) = &self.saved {
            report.add(describe_trace(saved));
        }
        if !self.whole_system {
            report.text += "\nThe whole system meanwhile:\n";
        }
        let mut found = Vec::from_iter(findings::of_paths(&self.counts));
        match &self.module {
            Some([moved, after]) if after.is_on("shim") => {
                report.add(caches::describe(moved, after, negatives));
                let parameters = module::parameters().unwrap_or_default();
                found.extend(findings::of_caches(moved, after, &parameters));
            }
            module => {
                let why = match module {
                    Some(_) => "- (no shim: observing only)",
                    None => "- (the module is not loaded)",
                };
                report.text += &row("hit rate", why);
                report.add(caches::describe_stock(negatives));
                found.extend(self.saved.is_none().then(findings::unmeasured));
            }
        }
        report.add(findings::describe(&found));

        let mut warnings = self.warnings.clone();
        if let missed @ 1.. = self.counts.get("probes_missed") {
            warnings.push(format!(
                "probes were missed {missed} times, so the counts are low"
            ));
        }
        for warning in &warnings {
            report.text += &format!("warning: {warning}\n");
        }
        report.json["warnings"] = warnings.into();
        report
    }
}

/// Runs `command` with probes armed, and returns its exit status.
pub fn run(command: &[OsString], options: &Options, format: Format) -> Result<u8> {
    let stats = module::is_loaded().then(Stats::open).transpose()?;
    if stats.is_none() && !module::is_root() {
        return Err(Error::new(module::NO_ROOT));
    }
    let negatives = Negatives::open();
    let before = negatives.read();
    let profile = match &stats {
        Some(stats) if options.record.is_none() => system::profile(stats, command, format)?,
        _ => command::profile(stats.as_ref(), command, options, format)?,
    };
    let printed = format.print(&profile.describe([before, negatives.read()]));
    profile.saved.transpose()?;
    printed.map(|()| profile.status)
}
