// SPDX-License-Identifier: GPL-2.0

//! The `pathcache` command. `docs/tool.md` describes it.

mod caches;
mod check;
mod child;
mod cli;
mod error;
mod findings;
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

use error::{complain, Result};
use report::Format;
use std::{
    ffi::OsString,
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
    let matches = match cli::command().try_get_matches() {
        Ok(matches) => matches,
        Err(error) => return Ok(explain(&error)),
    };
    let (name, arguments) = matches.subcommand().expect("clap requires a subcommand");
    let format = match arguments.get_flag("json") {
        true => Format::Json,
        false => Format::Text,
    };
    let command = || -> Vec<OsString> {
        let words = arguments.get_many("COMMAND").into_iter().flatten();
        words.cloned().collect()
    };
    match name {
        "status" => status::run(format),
        "stat" => {
            let interval = arguments.get_one("INTERVAL").copied();
            stat::run(interval, arguments.get_one("COUNT").copied(), format)
        }
        "profile" => {
            let options = profile::Options {
                record: arguments.get_one("record").cloned(),
                buffer: arguments.get_one("buffer").copied(),
            };
            profile::run(&command(), &options, format)
        }
        "check" => check::run(&command(), format),
        _ => unreachable!("clap knows no other subcommand"),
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
