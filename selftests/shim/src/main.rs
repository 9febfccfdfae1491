// SPDX-License-Identifier: GPL-2.0

//! Checks of the series against the source and the objects of Linux.

#![forbid(unsafe_code)]

mod files;
mod links;
mod tokens;
mod writers;

use clap::{arg, Arg, Command};
use std::{path::Path, process::ExitCode};

/// The problems that the check finds.
fn run() -> files::Result<Vec<String>> {
    let check = |name, operands: &[&'static str]| {
        Command::new(name).args(operands.iter().map(|name| Arg::new(name).required(true)))
    };
    let command = Command::new("pathcache-shim-check").subcommands([
        check("links", &["STOCK", "TREE", "OBJECTS"]).arg(arg!(<FILE>...)),
        check("writers", &["TREE", "VERSION", "ACCOUNTS", "CACHE"]),
        check("table", &["ACCOUNTS", "PAGE"]).arg(arg!(--update "Rewrite the table")),
    ]);
    let given = command.subcommand_required(true).get_matches();
    let (name, given) = given.subcommand().expect("required");
    let texts = |name| Vec::from_iter(given.get_many(name).expect("required").map(String::as_str));
    let path = |name| Path::new(texts(name)[0]);
    match name {
        "links" => links::check(path("STOCK"), path("TREE"), path("OBJECTS"), &texts("FILE")),
        "writers" => {
            let linux = texts("VERSION")[0];
            writers::check(path("TREE"), linux, path("ACCOUNTS"), path("CACHE"))
        }
        _ => writers::table::check(path("ACCOUNTS"), path("PAGE"), given.get_flag("update")),
    }
}

fn main() -> ExitCode {
    match run() {
        Ok(problems) if problems.is_empty() => ExitCode::SUCCESS,
        Ok(problems) => {
            println!("{}", problems.join("\n"));
            ExitCode::FAILURE
        }
        Err(error) => {
            eprintln!("{error}");
            ExitCode::from(2)
        }
    }
}
