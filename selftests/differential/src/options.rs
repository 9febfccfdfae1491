// SPDX-License-Identifier: GPL-2.0

//! The command line.

use clap::{arg, value_parser, ArgAction::Append, Command};
use differential::{generate::trouble::Plot, Filesystem};
use std::{path::PathBuf, time::Duration};

pub enum Task {
    Explore,
    /// This many scripts of each plot.
    Trouble(u64),
    Replay(PathBuf),
    Check(PathBuf),
}

pub struct Options {
    pub task: Task,
    pub operations: u64,
    pub seed: u64,
    pub shadow_every: u64,
    pub filesystems: Vec<Filesystem>,
    pub plots: Vec<Plot>,
    pub control: bool,
    pub patience: Duration,
    pub params: String,
    pub save: Option<PathBuf>,
}

#[rustfmt::skip]
fn command() -> Command {
    let from = |least| value_parser!(u64).range(least..);
    let path = || value_parser!(PathBuf);
    Command::new("pathcache-differential").args_override_self(true).args([
        arg!(--operations <N> "Compare at least this many, in all")
            .value_parser(from(1)).default_value("200000"),
        arg!(--seed <N> "The seed of the first script; each next one adds 1")
            .value_parser(from(0)).default_value("1"),
        arg!(--filesystem <NAME> "ext4, tmpfs, overlay, xfs or btrfs; may be repeated [default: all]")
            .value_parser(sound_filesystem).action(Append).conflicts_with("trouble"),
        arg!(--"shadow-every" <N> "Run only one script in N in shadow mode as well")
            .value_parser(from(1)).default_value("1"),
        arg!(--trouble <N> "Run N scripts of each plot instead, on images that are damaged or fail")
            .value_parser(from(1)).overrides_with_all(["replay", "check"]),
        arg!(--plot <PATTERN> "Only the plots whose names contain this, as 'xfs.' does; may be repeated")
            .action(Append),
        arg!(--control "Compare two runs without the module, which tests the tester"),
        arg!(--patience <SECS> "Shrink a failing script for this long at most")
            .value_parser(from(0)).default_value("240"),
        arg!(--params <PARAMS> "The module's parameters, as in 'verify_paths=0'"),
        arg!(--save <DIR> "Write the shrunk script of a failure there").value_parser(directory),
        arg!(--replay <FILE> "Run this script instead").value_parser(path()).overrides_with("check"),
        arg!(--check <FILE> "Only read this script and print it, which needs no guest")
            .value_parser(path()),
    ])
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

impl Options {
    pub fn parse() -> Result<Self, String> {
        let given = command().get_matches();
        let number = |name| *given.get_one::<u64>(name).expect("a default");
        let path = |name| given.get_one::<PathBuf>(name).cloned();
        let task = (given.get_one("trouble").copied().map(Task::Trouble))
            .or(path("replay").map(Task::Replay))
            .or(path("check").map(Task::Check))
            .unwrap_or(Task::Explore);
        let patterns = Vec::from_iter(given.get_many("plot").unwrap_or_default().cloned());
        if !patterns.is_empty() && !matches!(task, Task::Trouble(_)) {
            return Err("--plot needs --trouble".into());
        }
        let mut filesystems = Vec::new();
        for &filesystem in given.get_many("filesystem").unwrap_or_default() {
            filesystems.retain(|&other| other != filesystem);
            filesystems.push(filesystem);
        }
        if filesystems.is_empty() {
            filesystems = Filesystem::ALL.into();
        }
        Ok(Self {
            task,
            operations: number("operations"),
            seed: number("seed"),
            shadow_every: number("shadow-every"),
            filesystems,
            plots: choose_plots(&patterns)?,
            control: given.get_flag("control"),
            patience: Duration::from_secs(number("patience")),
            params: given.get_one("params").cloned().unwrap_or_default(),
            save: path("save"),
        })
    }
}

/// The plots that match one of `patterns`, or all if there are none.
fn choose_plots(patterns: &[String]) -> Result<Vec<Plot>, String> {
    let mut plots = Plot::all();
    let names: Vec<_> = plots.iter().map(|plot| plot.name()).collect();
    let is_unmatched = |pattern: &&String| !names.iter().any(|name| name.contains(*pattern));
    if let Some(pattern) = patterns.iter().find(is_unmatched) {
        let names = names.join(" ");
        return Err(format!("no plot matches '{pattern}'; there are: {names}"));
    }
    let is_wanted = |name: String| patterns.iter().any(|pattern| name.contains(pattern));
    plots.retain(|plot| patterns.is_empty() || is_wanted(plot.name()));
    Ok(plots)
}
