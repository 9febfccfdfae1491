// SPDX-License-Identifier: GPL-2.0

//! The differential tester's program. `docs/differential.md` is the manual.

mod explore;
mod judge;
mod options;
mod trouble;

use clap::Parser;
use differential::{Script, World};
use harness::{module, mount, sys, system::has_lsm};
use judge::Judge;
use options::Options;
use std::{fs, path::Path, process::ExitCode};

fn main() -> ExitCode {
    run().unwrap_or_else(|cause| {
        eprintln!("pathcache-differential: {cause}");
        ExitCode::from(2)
    })
}

fn run() -> Result<ExitCode, String> {
    let options = Options::parse();
    if !options.plot.is_empty() && options.trouble.is_none() {
        return Err("--plot needs --trouble".into());
    }
    if let Some(path) = &options.check {
        print!("{}", read(path)?);
        return Ok(ExitCode::SUCCESS);
    }
    let script = options.replay.as_deref().map(read).transpose()?;
    prepare(&options)?;
    match (script, options.trouble) {
        (Some(script), _) if script.needs_selinux() && !has_lsm("selinux") => {
            Err("this script needs scripts/vm --append lsm=selinux".into())
        }
        (Some(script), _) => Ok(replay(&script, &options)),
        (None, Some(rounds)) => Ok(trouble::run(&options, rounds)),
        (None, None) => Ok(explore::run(&options)),
    }
}

fn read(path: &Path) -> Result<Script, String> {
    let bytes = fs::read(path).map_err(|error| error.to_string());
    let script = bytes.and_then(|bytes| Script::parse(&bytes));
    script.map_err(|cause| format!("{}: {cause}", path.display()))
}

fn prepare(options: &Options) -> Result<(), String> {
    if !sys::in_guest() {
        return Err("this mounts and loads modules: run it through scripts/vm".into());
    }
    mount::new_namespace();
    let loaded = module::unload_if_loaded().and_then(|()| module::insmod(&options.params));
    loaded.map_err(|error| format!("cannot load the module with '{}': {error}", options.params))
}

fn replay(script: &Script, options: &Options) -> ExitCode {
    let (mut judge, world) = (Judge::new(options, 1), World::new(script.filesystem));
    let failure = judge.compare(&world, script, &["", "eager=1", "eager=1 shadow=1"]);
    judge.ktap.note(&judge.tally.summary());
    if let Some(failure) = &failure {
        judge.ktap.note(&failure.to_string());
    }
    judge.result("differential.replay", failure.is_none());
    judge.ktap.finish()
}
