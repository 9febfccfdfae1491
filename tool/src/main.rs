// SPDX-License-Identifier: GPL-2.0

//! The `pathcache` command. `docs/tool.md` describes it.

mod check;
mod child;
mod cli;
mod error;
mod module;
mod mounts;
mod profile;
mod reasons;
mod report;
mod settings;
mod stat;
mod status;

use error::Result;
use report::Format;
use std::{
    ffi::OsString,
    io::{self, Write},
    process::ExitCode,
};

fn run() -> Result<u8> {
    let matches = cli::command().get_matches();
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
        "profile" => profile::run(&command(), format),
        "check" => check::run(&command(), format),
        _ => unreachable!("clap knows no other subcommand"),
    }
}

fn main() -> ExitCode {
    let status = run().unwrap_or_else(|error| {
        if !error.message.is_empty() {
            let _ = writeln!(io::stderr(), "pathcache: {}", error.message);
        }
        error.status
    });
    status.into()
}
