// SPDX-License-Identifier: GPL-2.0

//! What was seen while the command ran, and its report.

use super::figures;
use crate::{
    caches,
    error::Result,
    findings,
    module::{self, Span, Values},
    report::Report,
};
use serde_json::json;

#[derive(Default)]
pub struct Outcome {
    pub status: u8,
    pub whole_system: bool,
    /// Under the names of the module's `profile_` counters.
    pub counts: Values,
    pub module: Option<Span>,
    pub probes_failed: u64,
    pub lost_events: u64,
    pub warnings: Vec<String>,
    /// The description of the trace, if one was asked for.
    pub saved: Option<Result<Report>>,
}

impl Outcome {
    /// `negatives` are the kernel's unused negative dentries, before and after.
    pub fn describe(&self, negatives: [Option<u64>; 2]) -> Report {
        let (heading, scope) = match self.whole_system {
            true => ("The whole system, while the command ran", "system"),
            false => ("The command and its children", "command"),
        };
        let saved = self.saved.iter().flatten().next();
        let mut report = Report {
            text: format!("\n{heading}:\n"),
            json: json!({
                "scope": scope,
                "record": saved.map(|saved| &saved.json),
                "events_lost": self.lost_events,
                "probes_failed": self.probes_failed,
                "exit_status": self.status,
            }),
        };
        figures::describe(&mut report, &self.counts);
        report.text.extend(saved.map(|saved| saved.text.as_str()));
        if !self.whole_system {
            report.text += "\nThe whole system meanwhile:\n";
        }
        let mut found = Vec::from_iter(findings::of_paths(&self.counts));
        match &self.module {
            Some(span) if span.now.is_on("shim") => {
                caches::describe(&mut report, span, negatives);
                let parameters = module::parameters().unwrap_or_default();
                found.extend(findings::of_caches(span, &parameters));
            }
            module => {
                let why = match module {
                    Some(_) => "- (no shim: observing only)",
                    None => "- (the module is not loaded)",
                };
                report.row("hit rate", why);
                caches::describe_stock(&mut report, negatives);
                found.extend(self.saved.is_none().then(findings::unmeasured));
            }
        }
        findings::describe(&mut report, &found);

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
