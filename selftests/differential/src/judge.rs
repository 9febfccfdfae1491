// SPDX-License-Identifier: GPL-2.0

//! Comparing the runs of a script, and reporting what was found.

use crate::options::Options;
use differential::{
    compare::{self, Difference},
    shrink::shrink,
    tally::Tally,
    Script, World,
};
use harness::ktap::{Ktap, Verdict};
use std::{fmt, fs, time::Duration};

/// A difference, and the parameters that it was found under. A control run has none.
pub struct Failure {
    difference: Difference,
    params: Option<String>,
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let description = &self.difference.description;
        match &self.params {
            Some(params) => write!(f, "with '{}', {description}", params.trim()),
            None => write!(f, "in a second run without the module, {description}"),
        }
    }
}

pub struct Judge<'a> {
    options: &'a Options,
    pub ktap: Ktap,
    pub tally: Tally,
}

impl<'a> Judge<'a> {
    /// Announces this many `results`.
    pub fn new(options: &'a Options, results: usize) -> Self {
        Self {
            options,
            ktap: Ktap::plan(results),
            tally: Tally::default(),
        }
    }

    /// Runs `script` without the module, and then with each of `modes` among its parameters.
    pub fn compare(
        &mut self,
        world: &World,
        script: &Script,
        modes: &[impl AsRef<str>],
    ) -> Option<Failure> {
        let stock = world.run(script, None);
        self.tally.add(script, &stock);
        modes.iter().find_map(|mode| {
            let params = format!("{} {}", mode.as_ref(), self.options.params);
            let params = (!self.options.control).then_some(params);
            let loaded = world.run(script, params.as_deref());
            let totals = match mode.as_ref().contains("shadow=1") {
                true => &mut self.tally.shadowed,
                false => &mut self.tally.loaded,
            };
            totals.add(&loaded.counters);
            let difference = compare::outcomes(script, &stock, &loaded)?;
            Some(Failure { difference, params })
        })
    }

    /// Shrinks a script that failed, prints it, and saves it as `name`.
    pub fn explain(&self, world: &World, name: &str, script: Script, mut failure: Failure) {
        self.ktap.note(&format!("{name}: {failure}"));
        let check = |script: &Script| compare::runs(world, script, failure.params.as_deref());
        let patience = Duration::from_secs(self.options.patience);
        let short;
        (short, failure.difference) = shrink(script, failure.difference, patience, check);
        let mut heading = failure.to_string();
        if compare::runs(world, &short, None).is_some() {
            heading += "\ntwo runs without the module differ too, so the fault may be the tester's";
        }
        let text = format!("# {}\n{short}", heading.replace('\n', "\n# "));
        self.ktap.note(&text);
        if let Some(path) = self.options.save.as_ref().map(|save| save.join(name)) {
            self.ktap.note(&match fs::write(&path, text) {
                Ok(()) => format!("saved as {}", path.display()),
                Err(error) => format!("cannot write {}: {error}", path.display()),
            });
        }
    }

    pub fn result(&mut self, name: &str, passed: bool) {
        let verdict = if passed { Verdict::Pass } else { Verdict::Fail };
        self.ktap.result(name, &verdict);
    }

    /// Prints what was exercised, and fails if there are `gaps`. An error says why none can be told.
    pub fn coverage(&mut self, name: &str, gaps: Result<Vec<String>, String>) {
        self.ktap.note(&self.tally.summary());
        for line in self.tally.details().chunks(5) {
            self.ktap.note(&line.join(", "));
        }
        match gaps {
            _ if self.options.control => {
                let why = "a control run has no module".into();
                self.ktap.result(name, &Verdict::Skip(why));
            }
            Ok(gaps) => {
                self.ktap.note(&gaps.join("\n"));
                self.result(name, gaps.is_empty());
            }
            Err(why) => self.ktap.result(name, &Verdict::Skip(why)),
        }
    }
}
