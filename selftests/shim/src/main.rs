// SPDX-License-Identifier: GPL-2.0

//! Checks of the series against the source and the objects of Linux.

#![forbid(unsafe_code)]

mod files;
mod links;
mod tokens;
mod writers;

use std::{env, path::Path, process::ExitCode};

const USAGE: &str = "usage: pathcache-shim-check links STOCK TREE OBJECTS FILE...
       pathcache-shim-check writers TREE VERSION ACCOUNTS CACHE
       pathcache-shim-check table [--update] ACCOUNTS PAGE";

/// The problems that the check finds.
fn run(arguments: &[&str]) -> files::Result<Vec<String>> {
    let path = Path::new;
    match *arguments {
        ["links", stock, tree, objects, ref names @ ..] if !names.is_empty() => {
            links::check(path(stock), path(tree), path(objects), names)
        }
        ["writers", tree, linux, accounts, cache] => {
            writers::check(path(tree), linux, path(accounts), path(cache))
        }
        ["table", "--update", accounts, page] => writers::table::update(path(accounts), path(page)),
        ["table", accounts, page] => writers::table::check(path(accounts), path(page)),
        _ => Err(USAGE.into()),
    }
}

fn main() -> ExitCode {
    let arguments: Vec<String> = env::args().skip(1).collect();
    match run(&Vec::from_iter(arguments.iter().map(String::as_str))) {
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
