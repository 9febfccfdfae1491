// SPDX-License-Identifier: GPL-2.0

//! Random scripts on sound file systems.

use crate::{judge::Judge, options::Options};
use differential::{generate, Filesystem, World};
use harness::system::has_lsm;
use std::{process::ExitCode, time::Instant};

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

/// Those scripts first miss this many names. By itself, one may never reach even that limit.
const FLOOD: usize = 4 * 64;

pub fn run(options: &Options) -> ExitCode {
    let (began, filesystems) = (Instant::now(), &options.filesystems());
    let count = filesystems.len();
    let mut judge = Judge::new(options, count + 1);
    let worlds: Vec<_> = filesystems.iter().map(|&kind| World::new(kind)).collect();
    let mut sound = vec![true; count];
    let length = (options.operations.div_ceil(count as u64)).min(SCRIPT_OPERATIONS);
    let under_selinux = has_lsm("selinux");

    // The file systems take turns, so that a run that is cut short has still covered them all.
    for round in 0.. {
        let done = judge.tally.operations;
        if (done >= options.operations && round >= count) || !sound.contains(&true) {
            break;
        }
        let (which, seed) = (round % count, options.seed.wrapping_add(round as u64));
        if !sound[which] {
            continue;
        }
        let mut script = generate::script(filesystems[which], seed, length, under_selinux);
        let is_cramped = round % 3 == 1;
        if is_cramped {
            generate::add_flood(&mut script, FLOOD);
        }
        let modes = modes(round, is_cramped, script.filesystem, options);
        if let Some(failure) = judge.compare(&worlds[which], &script, &modes) {
            sound[which] = false;
            let name = format!("{}-{seed}.txt", script.filesystem.name());
            judge.explain(&worlds[which], &name, script, failure);
        }
        if judge.tally.operations / PROGRESS_OPERATIONS > done / PROGRESS_OPERATIONS {
            let (seconds, summary) = (began.elapsed().as_secs(), judge.tally.summary());
            judge.ktap.note(&format!("{seconds} s: {summary}"));
        }
    }

    for (filesystem, sound) in filesystems.iter().zip(sound) {
        judge.result(&format!("differential.{}", filesystem.name()), sound);
    }
    let gaps = match count == Filesystem::ALL.len() && judge.tally.operations >= THOROUGH_OPERATIONS
    {
        true => Ok(judge.tally.gaps(under_selinux)),
        false => Err(format!(
            "needs {THOROUGH_OPERATIONS} operations on all file systems"
        )),
    };
    judge.coverage("differential.coverage", gaps);
    judge.ktap.finish()
}

/// The parameters of each loaded run of a round's script.
fn modes(round: usize, is_cramped: bool, filesystem: Filesystem, options: &Options) -> Vec<String> {
    let limits = match (is_cramped, filesystem) {
        (true, Filesystem::Tmpfs) => CRAMPED_TMPFS,
        (true, _) => CRAMPED,
        _ => "",
    };
    // Left to itself, the lookup cache steps aside in a script that changes so much.
    let eager = u8::from(round % 4 != 3);
    let mut modes = vec![format!("{limits} eager={eager}")];
    if (round as u64).is_multiple_of(options.shadow_every) {
        modes.push(format!("{limits} eager=1 shadow=1"));
    }
    modes
}
