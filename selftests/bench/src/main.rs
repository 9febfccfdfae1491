// SPDX-License-Identifier: GPL-2.0

//! The benchmarks. `scripts/bench` builds and runs this.
//!
//! On the host, [`host`] boots a guest for each part and clock. There [`guest`] takes samples of the
//! part's cases, without and with the module. The samples come back as [`results`], from which
//! [`report`] makes tables and charts. The cycles clock has a guest of its own kind, in [`uml`].

mod case;
mod check;
mod command;
mod error;
mod guest;
mod host;
mod meter;
mod options;
mod parts;
mod paths;
mod profile;
mod record;
mod report;
mod results;
mod search;
mod statistics;
mod target;
mod timeline;
mod traced;
mod uml;
mod words;
mod workloads;

use error::Result;
use options::Options;
use std::{env, ffi::OsString, process::ExitCode};
use trace::text::printable_lines;

fn act(options: &Options) -> Result<()> {
    match options.action.as_str() {
        "run" => match &options.trace {
            Some(file) => traced::run(file, options),
            None => host::run(options),
        },
        "demo" => host::demo(options),
        "check" => check::run(options),
        "search" => search::run(options),
        "flood" => timeline::run("docs/images/flood.svg".as_ref()),
        "list" => options.list(),
        "report" => report::write(&options.out).map(|text| print!("{text}")),
        "docs" => report::docs::update(&options.out, &options.target, "docs".as_ref()),
        // What the others run in their guests.
        "guest" => guest::run(options),
        "flood-guest" => timeline::guest(),
        "init" => uml::init::run(),
        other => Err(format!("no action is called '{other}' (see --help)")),
    }
}

fn options() -> Result<Options> {
    let words = env::args_os().skip(1).map(OsString::into_string);
    let words = words.map(|word| word.map_err(|word| format!("{word:?} is not UTF-8")));
    Options::parse(words.collect::<Result<_>>()?)
}

fn main() -> ExitCode {
    match options().and_then(|options| act(&options)) {
        Ok(()) => ExitCode::SUCCESS,
        Err(message) => {
            eprintln!("bench: {}", printable_lines(&message));
            ExitCode::FAILURE
        }
    }
}
