// SPDX-License-Identifier: GPL-2.0

//! The command line.

use clap::{value_parser, Arg, ArgAction, Command};
use std::{ffi::OsString, path::PathBuf, time::Duration};

const EXIT_STATUS: &str = "\
Exit status: 1 if the module or root is missing, 2 for a bad command line, and 3 if check found a
mismatch. Otherwise profile and check exit as COMMAND did.";

fn interval(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().filter(|n| (0.01..=86400.0).contains(n));
    let interval = seconds.map(Duration::from_secs_f64);
    interval.ok_or("expected seconds, from 0.01 to 86400")
}

fn count(text: &str) -> Result<u64, &'static str> {
    let count = text.parse().ok().filter(|&count| count > 0);
    count.ok_or("expected a whole number, from 1")
}

fn buffer(text: &str) -> Result<usize, &'static str> {
    let kib = text
        .parse::<usize>()
        .ok()
        .filter(|n| (16..=1 << 20).contains(n));
    kib.map(|kib| kib << 10)
        .ok_or("expected KiB, from 16 to 1048576")
}

pub fn command() -> Command {
    let json = Arg::new("json")
        .long("json")
        .global(true)
        .action(ArgAction::SetTrue)
        .help("Print JSON; COMMAND's output goes to standard error");
    let words = Arg::new("COMMAND")
        .required(true)
        .num_args(1..)
        .trailing_var_arg(true)
        .value_parser(value_parser!(OsString))
        .help("The program to run, and its arguments");
    let stat_arguments = [
        Arg::new("INTERVAL")
            .allow_negative_numbers(true)
            .value_parser(interval)
            .help("Seconds between lines; without it there is one line"),
        Arg::new("COUNT")
            .allow_negative_numbers(true)
            .value_parser(count)
            .help("Stop after this many lines"),
    ];
    let profile_options = [
        Arg::new("record")
            .long("record")
            .value_name("FILE")
            .value_parser(value_parser!(PathBuf))
            .help("Save the lookups in FILE, for 'make bench TRACE=FILE'"),
        Arg::new("buffer")
            .long("buffer")
            .value_name("KIB")
            .value_parser(buffer)
            .help("Room for each CPU's events, without the module or with --record"),
    ];
    Command::new("pathcache")
        .version(env!("CARGO_PKG_VERSION"))
        .about(env!("CARGO_PKG_DESCRIPTION"))
        .after_help(EXIT_STATUS)
        .subcommand_required(true)
        .arg_required_else_help(true)
        .arg(json)
        .subcommands([
            Command::new("status").about("Show what is on, how the caches do, and what to change"),
            Command::new("stat")
                .about("Print hits, misses, memory, listings and negative dentries, as vmstat does")
                .args(stat_arguments),
            Command::new("profile")
                .about("Run a command, and describe its lookups; the module is not needed")
                .args(profile_options)
                .arg(&words),
            Command::new("check")
                .about("Run a command in shadow mode, and report any wrong hit")
                .arg(words),
        ])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn is_well_formed() {
        command().debug_assert();
    }

    #[test]
    fn the_manuals_name_everything() {
        let man_page = include_str!("../pathcache.8").replace("\\-", "-");
        assert!(man_page.contains(concat!("\"pathcache ", env!("CARGO_PKG_VERSION"), "\"")));
        let top = command();
        for manual in [&man_page, include_str!("../../docs/tool.md")] {
            for command in top.get_subcommands().chain([&top]) {
                let arguments = command.get_arguments().map(|arg| arg.get_id().as_str());
                for word in arguments.chain([command.get_name()]) {
                    assert!(manual.contains(word), "{word} is not described");
                }
            }
        }
    }

    #[test]
    fn intervals_are_bounded() {
        assert_eq!(interval("0.5"), Ok(Duration::from_millis(500)));
        for bad in ["0", "-1", "nan", "inf", "1e30", "1,5", "1s", ""] {
            assert!(interval(bad).is_err(), "{bad}");
        }
    }
}
