// SPDX-License-Identifier: GPL-2.0

//! The command line.

use differential::Filesystem;
use std::path::PathBuf;

pub const USAGE: &str = "usage: pathcache-differential [OPTION...]

  --operations N     compare at least this many, in all (default 200000)
  --seed N           the seed of the first script; each next one adds 1 (default 1)
  --filesystem NAME  ext4, tmpfs, overlay, xfs or btrfs; may be repeated (default all)
  --shadow-every N   run only one script in N in shadow mode as well (default 1)
  --params PARAMS    the module's parameters, as in 'verify_paths=0'
  --save DIR         write the shrunk script of a failure there
  --replay FILE      run this script instead
  --check FILE       only read this script and print it, which needs no guest";

pub enum Task {
    Help,
    Explore,
    Replay(PathBuf),
    Check(PathBuf),
}

pub struct Options {
    pub task: Task,
    pub operations: u64,
    pub seed: u64,
    pub shadow_every: u64,
    pub filesystems: Vec<Filesystem>,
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
            params: String::new(),
            save: None,
        };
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
                    options.filesystems.retain(|&other| other != filesystem);
                    options.filesystems.push(filesystem);
                }
                "--params" => options.params = value()?,
                "--save" => options.save = Some(value()?.into()),
                "--replay" => options.task = Task::Replay(value()?.into()),
                "--check" => options.task = Task::Check(value()?.into()),
                "-h" | "--help" => options.task = Task::Help,
                _ => return Err(format!("unknown option '{word}'; see --help")),
            }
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
