// SPDX-License-Identifier: GPL-2.0

//! The cycles clock: a [`Replay`] goes into User-Mode Linux, and an [`Outcome`] comes out.
//!
//! [`measure`] runs on the host, and boots one guest. There [`init`] makes the tree, and has
//! `replay/replay.c` time the lookups in turns: with the module, without it, and without it again
//! as a control.

mod device;
pub mod init;
pub mod job;
pub mod replay;
mod second_cpu;
mod tree;
mod turns;

use crate::{command::this_program, error::Result};
use job::{Job, Outcome, Plan, JOB, ORDER, OUTCOME};
use replay::Replay;
use std::{
    fs::{self, File, Permissions},
    io::{self, BufWriter, Write},
    os::unix::fs::PermissionsExt,
    path::Path,
    process::Command,
};
use tempfile::TempDir;
use trace::text::printable_lines;

fn failure(error: io::Error) -> String {
    format!("cannot start User-Mode Linux: {error}")
}

/// A job may have the names of a user's files.
fn private_directory() -> Result<TempDir> {
    let mut builder = tempfile::Builder::new();
    builder
        .permissions(Permissions::from_mode(0o700))
        .tempdir()
        .map_err(failure)
}

/// The working directory is the top of the checkout.
pub fn measure(replay: Replay, plan: Plan) -> Result<Outcome> {
    boot(private_directory()?.path(), replay, plan)
}

/// The same for an order that is never all in memory. `write` gives its indices, in native bytes.
pub fn measure_streamed(
    replay: Replay,
    plan: Plan,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<Outcome> {
    let directory = private_directory()?;
    let mut order = BufWriter::new(File::create(directory.path().join(ORDER)).map_err(failure)?);
    let written = write(&mut order).and_then(|()| order.flush());
    written.map_err(|error| format!("cannot copy the order of the lookups: {error}"))?;
    boot(directory.path(), replay, plan)
}

fn boot(directory: &Path, replay: Replay, plan: Plan) -> Result<Outcome> {
    let file = |name| directory.join(name);
    let mut uml = Command::new("scripts/uml");
    uml.args(replay.beside.is_some().then_some("--two-cpus"));
    job::write(&file(JOB), &Job { replay, plan }).map_err(failure)?;
    uml.arg(directory);
    uml.arg(this_program()?).arg("init");
    let status = uml.status().map_err(failure)?;
    if !status.success() {
        return Err(format!("scripts/uml ended with {status}"));
    }
    job::read(&file(OUTCOME)).map_err(|_| {
        let log = fs::read_to_string(file("log")).unwrap_or_default();
        let log = printable_lines(log.replace('\r', "").trim_end());
        format!("the replay failed:\n{log}")
    })
}
