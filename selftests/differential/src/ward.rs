// SPDX-License-Identifier: GPL-2.0

//! Running a script on an image, which it may damage, stop and repair.
//!
//! One thread takes every step, in the image's root. After each it waits for the kernel's own
//! threads, so that no answer depends on which ran first.

use crate::{
    actor::{Actor, Props},
    calls::{self, Run},
    facts::{self, Fact, Identity, Outcome},
    host::Host,
    Script,
};
use disks::{Drive, Format, Place, Report, Specimen};
use harness::sys::errno;
use std::collections::HashMap;

pub struct Ward {
    drive: Drive,
    /// By the command that made each, which formats that are only mounted differently share.
    specimens: HashMap<String, Specimen>,
}

impl Ward {
    pub fn new(directory: &str) -> Self {
        Self {
            drive: Drive::new(directory),
            specimens: HashMap::new(),
        }
    }

    /// A copy of the sound file system, with the damage that `script` starts with.
    fn specimen(&mut self, format: Format, script: &Script) -> Specimen {
        let sound = self.specimens.entry(format.mkfs().0);
        let sound = sound.or_insert_with(|| Specimen::new(&mut self.drive, format, &Place::ALL));
        let mut specimen = Specimen {
            format,
            ..sound.clone()
        };
        for step in script.steps.iter().take_while(|step| step.is_damage()) {
            let (name, place, number) = calls::damage(&step.action.words).expect("parsed");
            let done = specimen.damage(name, place, number);
            done.unwrap_or_else(|cause| panic!("{step}: {cause}"));
        }
        specimen
    }

    /// As `World::run`. The outcome has what fsck says afterwards.
    pub fn run(
        &mut self,
        props: &Props,
        format: Format,
        script: &Script,
        params: Option<&str>,
    ) -> Outcome {
        let specimen = self.specimen(format, script);
        let (drive, mut host) = (&mut self.drive, Host::new(params));
        specimen.put_on(drive);
        drive.mount().expect("mount the image");

        let mut actor = Actor::unchanged(props);
        host.start_counting();
        for (index, step) in script.steps.iter().enumerate() {
            actor.step = index;
            let words = &step.action.words;
            for _ in 0..step.times {
                let result = match step.action.call.run {
                    Run::Actor(call) => call(&mut actor, words),
                    Run::Host(call) => call(&mut host, words),
                    Run::Disk(call) => call(&mut actor, drive, words),
                    Run::Damage => Ok(()),
                    Run::Ring(_) => unreachable!("root has no ring"),
                };
                actor.saw(Fact::Ended(errno(result)));
                drive.settle();
            }
        }
        host.stop_counting();
        drop(actor);
        drive.unmount();
        let counters = host.finish();

        let mut records = props.log.take();
        facts::forget_devices(&mut records);
        let inode = |number| Identity::Inode { device: 0, number };
        let original = |&number| (inode(number), Identity::Original(number));
        let known = specimen.inodes.values().map(original).collect();
        facts::label(&mut records, known);
        Outcome {
            records,
            counters,
            fsck: findings(&drive.fsck()),
        }
    }
}

/// The lines of a report, sorted, and without the numbers of inodes and blocks, which vary.
fn findings(report: &Report) -> Vec<String> {
    let without_numbers = |line: &str| {
        // The names of files start with a letter, and are kept.
        let is_number = |word: &str| word.starts_with(|c: char| c.is_ascii_digit());
        let words = line.split(|c: char| !c.is_ascii_alphanumeric());
        let words = words.filter(|word| !word.is_empty() && !is_number(word));
        words.collect::<Vec<_>>().join(" ")
    };
    let mut lines: Vec<_> = report.text.lines().map(without_numbers).collect();
    lines.push(format!("exit status {}", report.status));
    lines.sort_unstable();
    lines
}
