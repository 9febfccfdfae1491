// SPDX-License-Identifier: GPL-2.0

//! The `pathcache` command. `docs/tool.md` describes it.

mod caches;
mod check;
mod child;
mod cli;
mod error;
mod findings;
mod generate;
mod keeper;
mod kprobes;
mod module;
mod mounts;
mod profile;
mod reasons;
mod record;
mod report;
mod settings;
mod stat;
mod status;

use clap::Parser;
use cli::{Action, Cli};
use error::{complain, Result};
use report::Format;
use std::{
    io::{self, Write},
    process::ExitCode,
};
use trace::text::printable_lines;

/// Prints clap's help, or its complaint, which repeats what was typed.
fn explain(error: &clap::Error) -> u8 {
    let text = printable_lines(&error.to_string());
    let _ = match error.use_stderr() {
        true => io::stderr().write_all(text.as_bytes()),
        false => io::stdout().write_all(text.as_bytes()),
    };
    error.exit_code() as u8
}

fn run() -> Result<u8> {
    let Cli { json, action } = match Cli::try_parse() {
        Ok(cli) => cli,
        Err(error) => return Ok(explain(&error)),
    };
    let format = if json { Format::Json } else { Format::Text };
    match action {
        Action::Status => status::run(format),
        Action::Stat { interval, count } => stat::run(interval, count, format),
        Action::Profile(options) => profile::run(&options, format),
        Action::Check(program) => check::run(&program.command, format),
        Action::Generate { what } => report::write(&generate::text(what)).map(|()| 0),
    }
}

fn main() -> ExitCode {
    let status = run().unwrap_or_else(|error| {
        if !error.message.is_empty() {
            complain(&error.message);
        }
        error.status
    });
    status.into()
}
