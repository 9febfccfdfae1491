// SPDX-License-Identifier: GPL-2.0

//! Results in the kernel's test format, on standard output.

use std::process::ExitCode;

/// How a test ended.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Verdict {
    Pass,
    Fail,
    Skip(String),
}

/// A run of tests that is being reported.
pub struct Ktap {
    reported: usize,
    failed: bool,
}

impl Ktap {
    /// Announces `tests` results.
    pub fn plan(tests: usize) -> Self {
        println!("KTAP version 1\n1..{tests}");
        Self {
            reported: 0,
            failed: false,
        }
    }

    /// Prints each line of `text` as a diagnostic.
    pub fn note(&self, text: &str) {
        text.lines().for_each(|line| println!("# {line}"));
    }

    /// Prints the next result.
    pub fn result(&mut self, name: &str, verdict: &Verdict) {
        self.reported += 1;
        self.failed |= *verdict == Verdict::Fail;
        let number = self.reported;
        match verdict {
            Verdict::Pass => println!("ok {number} {name}"),
            Verdict::Fail => println!("not ok {number} {name}"),
            Verdict::Skip(why) => println!("ok {number} {name} # SKIP {why}"),
        }
    }

    /// The program's exit status.
    pub fn finish(self) -> ExitCode {
        u8::from(self.failed).into()
    }
}
