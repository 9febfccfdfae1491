// SPDX-License-Identifier: GPL-2.0

//! Running the scripts. The working directory is the top of the checkout.

use crate::error::Result;
use std::{
    env,
    io::{BufRead, BufReader},
    path::PathBuf,
    process::{Command, Stdio},
};

/// Runs a program, and gives each line that it prints to `take`.
pub fn each_line(command: &mut Command, take: impl FnMut(String)) -> Result<()> {
    let program = command.get_program().to_string_lossy().into_owned();
    let failure = |error| format!("cannot run {program}: {error}");
    let mut child = command.stdout(Stdio::piped()).spawn().map_err(failure)?;
    let output = BufReader::new(child.stdout.take().expect("a pipe"));
    output.lines().map_while(|line| line.ok()).for_each(take);
    match child.wait().map_err(failure)? {
        status if status.success() => Ok(()),
        status => Err(format!("{program} ended with {status}")),
    }
}

pub fn last_line(command: &mut Command) -> Result<String> {
    let mut last = String::new();
    each_line(command, |line| last = line).map(|()| last)
}

/// Guests see it at the same path.
pub fn this_program() -> Result<PathBuf> {
    env::current_exe().map_err(|error| format!("cannot find this program: {error}"))
}
