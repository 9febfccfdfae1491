// SPDX-License-Identifier: GPL-2.0

//! `pathcache profile`.

mod command;
mod figures;
mod outcome;
mod system;
mod tally;

use crate::{
    caches::Negatives,
    cli::Profiling,
    error::{Error, Result},
    module::{self, Stats},
    report::Format,
};
use rustix::process::geteuid;

/// Runs the command with probes armed, and returns its exit status.
pub fn run(options: &Profiling, format: Format) -> Result<u8> {
    let stats = module::is_loaded().then(Stats::open).transpose()?;
    if stats.is_none() && !geteuid().is_root() {
        return Err(Error::new(module::NO_ROOT));
    }
    let negatives = Negatives::open();
    let before = negatives.read();
    let profile = match &stats {
        Some(stats) if options.record.is_none() => system::profile(stats, options, format)?,
        _ => command::profile(stats.as_ref(), options, format)?,
    };
    let printed = format.print(&profile.describe([before, negatives.read()]));
    profile.saved.transpose()?;
    printed.map(|()| profile.status)
}
