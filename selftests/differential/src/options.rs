// SPDX-License-Identifier: GPL-2.0

//! The command line.

use differential::{generate::trouble::Plot, Filesystem};
use std::{path::PathBuf, time::Duration};

pub const USAGE: &str = "usage: pathcache-differential [OPTION...]

  --operations N     compare at least this many, in all (default 200000)
  --seed N           the seed of the first script; each next one adds 1 (default 1)
  --filesystem NAME  ext4, tmpfs, overlay, xfs or btrfs; may be repeated (default all)
  --shadow-every N   run only one script in N in shadow mode as well (default 1)
  --trouble N        run N scripts of each plot instead, on images that are damaged or fail
  --plot PATTERN     only the plots whose names contain this, as 'xfs.' does; may be repeated
  --control          compare two runs without the module, which tests the tester
  --patience SECS    shrink a failing script for this long at most (default 240)
  --params PARAMS    the module's parameters, as in 'verify_paths=0'
  --save DIR         write the shrunk script of a failure there
  --replay FILE      run this script instead
  --check FILE       only read this script and print it, which needs no guest";

pub enum Task {
    Help,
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

impl Options {
    pub fn parse(mut words: impl Iterator<Item = String>) -> Result<Self, String> {
        let mut options = Self {
            task: Task::Explore,
            operations: 200_000,
            seed: 1,
            shadow_every: 1,
            filesystems: Vec::new(),
            plots: Plot::all(),
            control: false,
            patience: Duration::from_secs(240),
            params: String::new(),
            save: None,
        };
        let mut patterns = Vec::new();
        while let Some(word) = words.next() {
            let mut value = || words.next().ok_or(format!("{word} needs a value"));
            let number = |text: String, least: u64| {
                let number = text.parse().ok().filter(|&number| number >= least);
                number.ok_or(format!(
                    "{word} takes a whole number from {least}, not '{text}'"
                ))
            };
            match word.as_str() {
                "--operations" => options.operations = number(value()?, 1)?,
                "--seed" => options.seed = number(value()?, 0)?,
                "--shadow-every" => options.shadow_every = number(value()?, 1)?,
                "--filesystem" => {
                    let filesystem = value()?.parse()?;
                    if let Filesystem::Image(_) = filesystem {
                        return Err("an image is for --trouble, where --plot chooses".into());
                    }
                    options.filesystems.retain(|&other| other != filesystem);
                    options.filesystems.push(filesystem);
                }
                "--trouble" => options.task = Task::Trouble(number(value()?, 1)?),
                "--plot" => patterns.push(value()?),
                "--control" => options.control = true,
                "--patience" => options.patience = Duration::from_secs(number(value()?, 0)?),
                "--params" => options.params = value()?,
                "--save" => options.save = Some(value()?.into()),
                "--replay" => options.task = Task::Replay(value()?.into()),
                "--check" => options.task = Task::Check(value()?.into()),
                "-h" | "--help" => options.task = Task::Help,
                _ => return Err(format!("unknown option '{word}'; see --help")),
            }
        }
        match options.task {
            Task::Trouble(_) if !options.filesystems.is_empty() => {
                return Err("with --trouble, --plot chooses the file systems".into())
            }
            Task::Trouble(_) => choose_plots(&mut options.plots, &patterns)?,
            _ if !patterns.is_empty() => return Err("--plot needs --trouble".into()),
            _ => (),
        }
        if options.filesystems.is_empty() {
            options.filesystems = Filesystem::ALL.into();
        }
        if let Some(directory) = &mut options.save {
            // Runs change the working directory.
            *directory = (directory.canonicalize().ok().filter(|path| path.is_dir()))
                .ok_or(format!("--save: {directory:?} is not a directory"))?;
        }
        Ok(options)
    }
}

/// Keeps the plots that match one of `patterns`, if there are any.
fn choose_plots(plots: &mut Vec<Plot>, patterns: &[String]) -> Result<(), String> {
    let names: Vec<_> = plots.iter().map(|plot| plot.name()).collect();
    let is_unmatched = |pattern: &&String| !names.iter().any(|name| name.contains(*pattern));
    if let Some(pattern) = patterns.iter().find(is_unmatched) {
        let names = names.join(" ");
        return Err(format!("no plot matches '{pattern}'; there are: {names}"));
    }
    let is_wanted = |name: String| patterns.iter().any(|pattern| name.contains(pattern));
    plots.retain(|plot| patterns.is_empty() || is_wanted(plot.name()));
    Ok(())
}
