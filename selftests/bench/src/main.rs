// SPDX-License-Identifier: GPL-2.0

//! The benchmarks. `scripts/bench` builds and runs this.
//!
//! On the host, [`host`] boots a guest for each part and clock. There [`guest`] takes samples of the
//! part's cases, without and with the module. The samples come back as [`results`], from which
//! [`report`] makes tables and charts. The cycles clock has a guest of its own kind, in [`uml`].

mod case;
mod check;
mod command;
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

use options::{Action, Options};
use std::{env, ffi::OsString, process::ExitCode};
use trace::text::printable_lines;

/// An error is a message for the user.
type Result<T> = std::result::Result<T, String>;

fn act(options: &Options) -> Result<()> {
    match options.action {
        Action::Help => print!("{}", options::usage()),
        Action::List => options.list(),
        Action::Run => match &options.trace {
            Some(file) => traced::run(file, options)?,
            None => host::run(options)?,
        },
        Action::Demo => host::demo(options)?,
        Action::Check => check::run(options)?,
        Action::Search => search::run(options)?,
        Action::Flood => timeline::run("docs/images/flood.svg".as_ref())?,
        Action::FloodGuest => timeline::guest(),
        Action::Guest => guest::run(options)?,
        Action::Init => uml::init::run()?,
        Action::Report => print!("{}", report::write(&options.out)?),
        Action::Docs => report::docs::update(&options.out, &options.target, "docs".as_ref())?,
    }
    Ok(())
}

fn options() -> Result<Options> {
    let text = |word: OsString| {
        word.into_string()
            .map_err(|word| format!("{word:?} is not UTF-8"))
    };
    let words: Result<Vec<_>> = env::args_os().skip(1).map(text).collect();
    Options::parse(words?.into_iter())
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
