// SPDX-License-Identifier: GPL-2.0

//! The differential tester's program. `docs/differential.md` is the manual.

mod options;

use differential::{
    compare::{self, Difference},
    generate,
    shrink::shrink,
    tally::Tally,
    Script, World,
};
use harness::{
    ktap::{Ktap, Verdict},
    module, mount, sys,
    system::has_lsm,
};
use options::{Options, Task, USAGE};
use std::{
    env, fs,
    path::Path,
    process::ExitCode,
    time::{Duration, Instant},
};

/// Long enough to repay building a tree, and short enough to shrink.
const SCRIPT_OPERATIONS: u64 = 20_000;
const PROGRESS_OPERATIONS: u64 = 250_000;
/// Fewer operations cannot be expected to exercise every call.
const THOROUGH_OPERATIONS: u64 = 100_000;
/// Every third script runs with these, so that negative dentries are trimmed as it goes.
const CRAMPED: &str = "max_memory=2M negative_limit=64";
/// How Linux lists a tmpfs depends on whether a whiteout's dentry was reclaimed, or trimmed. The
/// module's own negative dentries are trimmed all the same.
const CRAMPED_TMPFS: &str = "max_memory=2M negative_limit=64 trim_negatives=0";
const SHRINKING_TIME: Duration = Duration::from_secs(240);

fn main() -> ExitCode {
    run().unwrap_or_else(|cause| {
        eprintln!("pathcache-differential: {cause}");
        ExitCode::from(2)
    })
}

fn run() -> Result<ExitCode, String> {
    let options = Options::parse(env::args().skip(1))?;
    match &options.task {
        Task::Help => println!("{USAGE}"),
        Task::Check(path) => print!("{}", read(path)?),
        Task::Replay(path) => {
            let script = read(path)?;
            prepare(&options)?;
            if script.needs_selinux() && !has_lsm("selinux") {
                return Err("this script needs scripts/vm --append lsm=selinux".into());
            }
            return Ok(replay(&script, &options));
        }
        Task::Explore => {
            prepare(&options)?;
            return Ok(explore(&options));
        }
    }
    Ok(ExitCode::SUCCESS)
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

fn verdict(passed: bool) -> Verdict {
    if passed {
        Verdict::Pass
    } else {
        Verdict::Fail
    }
}

/// Runs `script` without the module, with it, and perhaps in `shadow` mode. A difference comes with
/// the parameters that it was found under.
fn judge(
    world: &World,
    script: &Script,
    params: &str,
    shadow: bool,
    tally: &mut Tally,
) -> Option<(Difference, String)> {
    let stock = world.run(script, None);
    tally.add(script, &stock);
    let modes = [
        (params.into(), &mut tally.loaded),
        (format!("{params} shadow=1"), &mut tally.shadowed),
    ];
    modes
        .into_iter()
        .take(1 + usize::from(shadow))
        .find_map(|(params, totals)| {
            let loaded = world.run(script, Some(&params));
            totals.add(loaded.counters.iter());
            compare::outcomes(script, &stock, &loaded).map(|difference| (difference, params))
        })
}

fn replay(script: &Script, options: &Options) -> ExitCode {
    let (mut ktap, mut tally) = (Ktap::plan(1), Tally::default());
    let failure = judge(
        &World::new(script.filesystem),
        script,
        &options.params,
        true,
        &mut tally,
    );
    ktap.note(&tally.summary());
    if let Some((difference, params)) = &failure {
        ktap.note(&format!(
            "with '{}', {}",
            params.trim(),
            difference.description
        ));
    }
    ktap.result("differential.replay", &verdict(failure.is_none()));
    ktap.finish()
}

fn explore(options: &Options) -> ExitCode {
    let (began, count) = (Instant::now(), options.filesystems.len());
    let (mut ktap, mut tally) = (Ktap::plan(count + 1), Tally::default());
    let worlds: Vec<_> = options
        .filesystems
        .iter()
        .map(|&kind| World::new(kind))
        .collect();
    let mut sound = vec![true; count];
    let length = options
        .operations
        .div_ceil(count as u64)
        .min(SCRIPT_OPERATIONS);

    let generate = match has_lsm("selinux") {
        true => generate::selinux_script,
        false => generate::script,
    };

    // The file systems take turns, so that a run that is cut short has still covered them all.
    let mut round = 0;
    while (tally.operations < options.operations || round < count) && sound.contains(&true) {
        let (which, seed) = (round % count, options.seed.wrapping_add(round as u64));
        let shadow = (round as u64).is_multiple_of(options.shadow_every);
        let limits = match (round % 3, options.filesystems[which]) {
            (1, differential::Filesystem::Tmpfs) => CRAMPED_TMPFS,
            (1, _) => CRAMPED,
            _ => "",
        };
        let params = format!("{limits} {}", options.params);
        round += 1;
        if !sound[which] {
            continue;
        }
        let script = generate(options.filesystems[which], seed, length);
        let milestone = tally.operations / PROGRESS_OPERATIONS;
        if let Some((difference, params)) =
            judge(&worlds[which], &script, &params, shadow, &mut tally)
        {
            sound[which] = false;
            let name = format!("{}-{seed}.txt", script.filesystem.name());
            ktap.note(&format!("{name}: {}", difference.description));
            let text = explain(&worlds[which], script, difference, &params);
            ktap.note(&text);
            if let Some(path) = options.save.as_ref().map(|directory| directory.join(name)) {
                match fs::write(&path, text) {
                    Ok(()) => ktap.note(&format!("saved as {}", path.display())),
                    Err(error) => ktap.note(&format!("cannot write {}: {error}", path.display())),
                }
            }
        }
        if tally.operations / PROGRESS_OPERATIONS > milestone {
            ktap.note(&format!(
                "{} s: {}",
                began.elapsed().as_secs(),
                tally.summary()
            ));
        }
    }

    for (filesystem, sound) in options.filesystems.iter().zip(sound) {
        ktap.result(
            &format!("differential.{}", filesystem.name()),
            &verdict(sound),
        );
    }
    report(
        &mut ktap,
        &tally,
        count == differential::Filesystem::ALL.len(),
    );
    ktap.finish()
}

/// The text of a short script that fails as `script` did.
fn explain(world: &World, script: Script, difference: Difference, params: &str) -> String {
    let (script, difference) = shrink(script, difference, SHRINKING_TIME, |script| {
        compare::runs(world, script, params)
    });
    let mut heading = format!("with '{}', {}", params.trim(), difference.description);
    let [first, second] = [(); 2].map(|()| world.run(&script, None));
    if compare::outcomes(&script, &first, &second).is_some() {
        heading += "\ntwo runs without the module differ too, so the fault may be the tester's";
    }
    format!("# {}\n{script}", heading.replace('\n', "\n# "))
}

fn report(ktap: &mut Ktap, tally: &Tally, everywhere: bool) {
    ktap.note(&tally.summary());
    tally
        .details()
        .chunks(5)
        .for_each(|line| ktap.note(&line.join(", ")));

    let coverage = if everywhere && tally.operations >= THOROUGH_OPERATIONS {
        let gaps = tally.gaps(has_lsm("selinux"));
        ktap.note(&gaps.join("\n"));
        verdict(gaps.is_empty())
    } else {
        Verdict::Skip(format!(
            "needs {THOROUGH_OPERATIONS} operations on all file systems"
        ))
    };
    ktap.result("differential.coverage", &coverage);
}
