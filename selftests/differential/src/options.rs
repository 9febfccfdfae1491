// SPDX-License-Identifier: GPL-2.0

//! The command line.

use clap::{value_parser, Parser};
use differential::{generate::trouble::Plot, Filesystem};
use std::path::PathBuf;

#[derive(Parser)]
#[command(args_override_self = true)]
pub struct Options {
    /// Compare at least this many, in all
    #[arg(long, value_name = "N", default_value_t = 200_000, value_parser = value_parser!(u64).range(1..))]
    pub operations: u64,
    /// The seed of the first script; each next one adds 1
    #[arg(long, value_name = "N", default_value_t = 1)]
    pub seed: u64,
    /// ext4, tmpfs, overlay, xfs or btrfs; may be repeated [default: all]
    #[arg(long, value_name = "NAME", value_parser = sound_filesystem, conflicts_with = "trouble")]
    filesystem: Vec<Filesystem>,
    /// Run only one script in N in shadow mode as well
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = value_parser!(u64).range(1..))]
    pub shadow_every: u64,
    /// Run N scripts of each plot instead, on images that are damaged or fail
    #[arg(long, value_name = "N", value_parser = value_parser!(u64).range(1..))]
    #[arg(overrides_with_all = ["replay", "check"])]
    pub trouble: Option<u64>,
    /// Only the plots whose names contain this, as 'xfs.' does; may be repeated
    #[arg(long, value_name = "PATTERN", value_parser = pattern)]
    pub plot: Vec<String>,
    /// Compare two runs without the module, which tests the tester
    #[arg(long)]
    pub control: bool,
    /// Shrink a failing script for this long at most
    #[arg(long, value_name = "SECS", default_value_t = 240)]
    pub patience: u64,
    /// The module's parameters, as in 'verify_paths=0'
    #[arg(long, default_value = "", hide_default_value = true)]
    pub params: String,
    /// Write the shrunk script of a failure there
    #[arg(long, value_name = "DIR", value_parser = directory)]
    pub save: Option<PathBuf>,
    /// Run this script instead
    #[arg(long, value_name = "FILE", overrides_with = "check")]
    pub replay: Option<PathBuf>,
    /// Only read this script and print it, which needs no guest
    #[arg(long, value_name = "FILE")]
    pub check: Option<PathBuf>,
}

fn sound_filesystem(name: &str) -> Result<Filesystem, String> {
    match name.parse()? {
        Filesystem::Image(_) => Err("an image is for --trouble, where --plot chooses".into()),
        filesystem => Ok(filesystem),
    }
}

/// Its absolute path, since runs change the working directory.
fn directory(path: &str) -> Result<PathBuf, &'static str> {
    let path = std::fs::canonicalize(path).ok();
    path.filter(|path| path.is_dir()).ok_or("not a directory")
}

fn pattern(pattern: &str) -> Result<String, String> {
    let names = Vec::from_iter(Plot::all().into_iter().map(Plot::name));
    match names.iter().any(|name| name.contains(pattern)) {
        true => Ok(pattern.into()),
        false => Err(format!("no plot matches; there are: {}", names.join(" "))),
    }
}

impl Options {
    /// Each once, in the order given.
    pub fn filesystems(&self) -> Vec<Filesystem> {
        let place = |one: &Filesystem| self.filesystem.iter().rposition(|given| given == one);
        let mut all = Vec::from(Filesystem::ALL);
        all.retain(|one| self.filesystem.is_empty() || place(one).is_some());
        all.sort_by_key(place);
        all
    }

    pub fn plots(&self) -> Vec<Plot> {
        let is_named = |name: String| self.plot.iter().any(|pattern| name.contains(pattern));
        let is_wanted = |plot: &Plot| self.plot.is_empty() || is_named(plot.name());
        Plot::all().into_iter().filter(is_wanted).collect()
    }
}
