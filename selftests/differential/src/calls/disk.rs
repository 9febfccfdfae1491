// SPDX-License-Identifier: GPL-2.0

//! The host's calls in a script that runs on an image: damage, failures and repairs.

use super::{Call, DiskCall, Run};
use crate::{
    facts::Fact,
    word::{
        choose,
        Kind::{self, Choice, Flags, Name, Number, Path},
        Word,
    },
};
use disks::{Drive, Place, Shutdown, Writes};
use std::{fs::File, io};

const REMOUNT: Kind = Flags(&[("ro", libc::MS_RDONLY), ("sync", libc::MS_SYNCHRONOUS)]);

const fn disk(name: &'static str, kinds: &'static [Kind], run: DiskCall) -> Call {
    Call {
        name,
        kinds,
        run: Run::Disk(run),
    }
}

pub const CALLS: &[Call] = &[
    Call {
        name: "damage",
        kinds: &[Name, Name, Number(u32::MAX)],
        run: Run::Damage,
    },
    disk(
        "fail_writes",
        &[Choice(&["all", "superblock"])],
        |_, drive, w| {
            drive.fail([Writes::All, Writes::Superblock][w[0].number as usize]);
            Ok(())
        },
    ),
    disk("heal", &[], |_, drive, _| {
        drive.heal();
        Ok(())
    }),
    disk("syncfs", &[], |_, drive, _| drive.sync()),
    disk("fsync", &[Path], |_, _, w| {
        File::open(w[0].path())?.sync_all()
    }),
    disk(
        "shutdown",
        &[Choice(&["everything", "log", "nothing"])],
        |_, drive, w| {
            let choices = [Shutdown::Everything, Shutdown::Log, Shutdown::Nothing];
            drive.shut_down(choices[w[0].number as usize])
        },
    ),
    disk("abort", &[], |_, drive, _| drive.abort()),
    disk("report_error", &[], |_, drive, _| drive.report_error()),
    disk("reconfigure", &[REMOUNT], |_, drive, w| {
        drive.remount(w[0].number)
    }),
    disk("mount_again", &[], |actor, drive, _| {
        actor.slots = Default::default();
        drive.unmount();
        drive.mount()
    }),
    // One step, because until the remount no cache can know that the disk has changed.
    disk("repair", &[], |actor, drive, _| {
        if drive.format().kind() != disks::Kind::Ext4 {
            return Err(io::Error::from_raw_os_error(libc::EOPNOTSUPP));
        }
        drive.remount(libc::MS_RDONLY)?;
        actor.saw(Fact::Number(drive.repair()?.into()));
        drive.remount(0)
    }),
    disk("rebuild", &[Path], |_, _, w| Drive::rebuild(w[0].path())),
];

/// What the words of a `damage` step stand for.
pub fn damage(w: &[Word]) -> Result<(&str, Place, usize), String> {
    let places = Place::ALL.into_iter().map(|place| (place.dir, place));
    let place = choose("directory", w[1].name(), places)?;
    Ok((w[0].name(), place, w[2].number as usize))
}
