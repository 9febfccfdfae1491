// SPDX-License-Identifier: GPL-2.0

//! Defining kprobe events in tracefs, and removing them.
//!
//! A definition arms nothing: a probe is in the kernel's text only while a perf event is open on it,
//! and those die with this process. A [`Keeper`] then removes the definitions. If that is killed too,
//! the next run does.
//!
//! A run's events have its number in their names, and while it lives it holds a lock on that byte of
//! `kprobe_events`. Unlike a process id, this means the same in every namespace. Nor can the kernel
//! be left to refuse the removal of an event that is in use: some remove all but its last probe.

use crate::{
    error::{complain, Error, Result},
    keeper::Keeper,
};
use nix::{
    fcntl::{fcntl, FcntlArg},
    libc,
};
use rustix::{
    io::Errno,
    mount::{fsconfig_create, fsmount, fsopen, FsMountFlags, FsOpenFlags, MountAttrFlags},
};
use std::{
    collections::BTreeSet,
    fs::{self, File},
    hash::{BuildHasher, RandomState},
    io::{self, Write},
    os::fd::{AsRawFd, OwnedFd},
    path::PathBuf,
    thread,
    time::Duration,
};

const USUAL_PLACE: &str = "/sys/kernel/tracing";
const DEFINITIONS: &str = "kprobe_events";
const GROUP: &str = "pathcache_profile";
/// For how many tenths of a second the events of a process that is dying may stay in use.
const PATIENCE: u32 = 300;
/// How many tasks may be inside a function whose return is probed. One may sleep there.
const RETURNS: u32 = 1024;

/// Mounts tracefs nowhere, so that the mount ends with its descriptor.
fn mount_privately() -> io::Result<OwnedFd> {
    let context = fsopen("tracefs", FsOpenFlags::FSOPEN_CLOEXEC)?;
    fsconfig_create(&context)?;
    let flags = FsMountFlags::FSMOUNT_CLOEXEC;
    Ok(fsmount(context, flags, MountAttrFlags::empty())?)
}

struct Tracefs {
    top: PathBuf,
    _mount: Option<OwnedFd>,
}

impl Tracefs {
    fn find() -> io::Result<Self> {
        let (mut top, mut _mount) = (PathBuf::from(USUAL_PLACE), None);
        if !top.join(DEFINITIONS).exists() {
            let mount = _mount.insert(mount_privately()?);
            top = format!("/proc/self/fd/{}", mount.as_raw_fd()).into();
        }
        Ok(Self { top, _mount })
    }

    fn read(&self, name: &str) -> io::Result<String> {
        let bytes = fs::read(self.top.join(name))?;
        Ok(String::from_utf8_lossy(&bytes).into_owned())
    }

    /// Truncating this file would remove everybody's events.
    fn definitions(&self) -> io::Result<File> {
        let path = self.top.join(DEFINITIONS);
        File::options().append(true).open(path)
    }

    fn order(&self, line: String) -> io::Result<()> {
        self.definitions()?.write_all((line + "\n").as_bytes())
    }

    /// Shows that run `number` is alive, until the file is closed. Fails if another does so.
    fn claim(&self, number: u64) -> io::Result<File> {
        let file = self.definitions()?;
        let byte = libc::flock {
            l_type: libc::F_WRLCK as _,
            l_whence: libc::SEEK_SET as _,
            l_start: number as _,
            l_len: 1,
            l_pid: 0,
        };
        fcntl(&file, FcntlArg::F_OFD_SETLK(&byte))?;
        Ok(file)
    }

    /// Removes the events of the runs that have died.
    fn sweep(&self) {
        let all = self.read(DEFINITIONS).unwrap_or_default();
        let number = |name: &str| u64::from_str_radix(name.rsplit_once('_')?.1, 16).ok();
        for number in BTreeSet::from_iter(ours(&all).filter_map(number)) {
            let claim = self.claim(number);
            let _ = claim.and_then(|_claim| self.remove(&tag(number)));
        }
    }

    /// Removes those of this program's events whose names end in `tag`.
    fn remove(&self, tag: &str) -> io::Result<()> {
        let all = self.read(DEFINITIONS)?;
        let mut outcome = Ok(());
        for name in ours(&all).filter(|name| name.ends_with(tag)) {
            match self.order(format!("-:{GROUP}/{name}")) {
                // An event is listed once for each of its probes.
                Err(error) if error.kind() != io::ErrorKind::NotFound => outcome = Err(error),
                _ => (),
            }
        }
        outcome
    }

    fn remove_patiently(&self, tag: &str) {
        for left in (0..PATIENCE).rev() {
            match self.remove(tag) {
                Ok(()) => return,
                Err(error) if left > 0 && error.kind() == io::ErrorKind::ResourceBusy => {
                    thread::sleep(Duration::from_millis(100));
                }
                Err(error) => {
                    return complain(format!("cannot remove the events {GROUP}/*{tag}: {error}"))
                }
            }
        }
    }
}

/// What ends the names of the events of run `number`.
fn tag(number: u64) -> String {
    format!("_{number:012x}")
}

/// The names of the events in [`GROUP`].
fn ours(definitions: &str) -> impl Iterator<Item = &str> {
    definitions.lines().filter_map(|line| {
        let (_, name) = line.split(' ').next()?.split_once(':')?;
        name.strip_prefix(GROUP)?.strip_prefix('/')
    })
}

/// The offset of the first field of an event's `format` that is not the kernel's own.
fn first_argument(format: &str) -> Option<usize> {
    let is_ours = |line: &&str| !line.contains(" common_") && !line.contains(" __probe_");
    let mut fields = format.lines().filter(is_ours);
    let offset = fields.find_map(|line| line.split_once("\toffset:"))?.1;
    offset.split(';').next()?.parse().ok()
}

/// Where in a function a probe fires.
#[derive(Clone, Copy)]
pub enum At {
    Entry,
    Return,
}

/// An event that has been defined.
#[derive(Clone, Copy)]
pub struct Event {
    pub id: u64,
    /// Where its arguments begin in a record. They follow one another without padding.
    pub arguments: usize,
}

/// One run's events.
pub struct Definitions {
    _keeper: Keeper,
    _claim: File,
    tracefs: Tracefs,
    tag: String,
}

impl Definitions {
    /// Defines nothing yet, and removes what earlier runs have left.
    pub fn begin() -> Result<Self> {
        let unable = |error: io::Error| {
            let hint = match Errno::from_io_error(&error) {
                Some(Errno::NOENT | Errno::NODEV) => "the kernel lacks CONFIG_KPROBE_EVENTS",
                Some(Errno::PERM | Errno::ACCESS | Errno::ROFS) => {
                    "that takes the host's root, outside a container, on a kernel that is not \
                     locked down for confidentiality"
                }
                _ => "tracefs is not usable",
            };
            Error::new(format!("cannot define kprobe events: {error}: {hint}"))
        };
        let tracefs = Tracefs::find().map_err(unable)?;
        let number = RandomState::new().hash_one(()) >> 16;
        let (_claim, tag) = (tracefs.claim(number).map_err(unable)?, tag(number));
        tracefs.sweep();
        Ok(Self {
            _keeper: Keeper::start(|| tracefs.remove_patiently(&tag))?,
            _claim,
            tracefs,
            tag,
        })
    }

    /// Adds a probe to the event `name`. All of an event's probes fetch the same types.
    pub fn probe(&self, name: &str, at: At, function: &str, arguments: &str) -> io::Result<()> {
        let kind = match at {
            At::Entry => "p".into(),
            At::Return => format!("r{RETURNS}"),
        };
        let tag = &self.tag;
        let line = format!("{kind}:{GROUP}/{name}{tag} {function} {arguments}");
        self.tracefs.order(line)
    }

    /// Whether a probe can name a structure's field. A kernel that cannot may ignore the name.
    pub fn knows_fields(&self) -> bool {
        let help = self.tracefs.read("README").unwrap_or_default();
        help.contains("<argname>[->field")
    }

    pub fn event(&self, name: &str) -> io::Result<Event> {
        let directory = format!("events/{GROUP}/{name}{}", self.tag);
        let read = |file| self.tracefs.read(&format!("{directory}/{file}"));
        Ok(Event {
            id: read("id")?.trim().parse().map_err(io::Error::other)?,
            arguments: first_argument(&read("format")?).unwrap_or(0),
        })
    }

    /// How often a probed function ran without its probe, in any process.
    pub fn missed(&self) -> io::Result<u64> {
        let missed = |line: &str| {
            let mut words = line.split_whitespace();
            words.next().filter(|name| name.ends_with(&self.tag))?;
            words.nth(1)?.parse::<u64>().ok()
        };
        let profile = self.tracefs.read("kprobe_profile")?;
        Ok(profile.lines().filter_map(missed).sum())
    }
}

#[test]
fn only_this_programs_events_are_its_own() {
    let definitions = "p:kprobes/open do_sys_open\nr8:pathcache_profile/end_1_0a f a=$retval\n\
        p:pathcache_profile2/x f\np:mine/y f s=\\\"p:pathcache_profile/z\"\n";
    assert_eq!(Vec::from_iter(ours(definitions)), ["end_1_0a"]);
}
