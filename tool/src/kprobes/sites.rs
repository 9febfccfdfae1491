// SPDX-License-Identifier: GPL-2.0

//! The kernel functions that are probed, what is fetched there, and how it is read back.
//!
//! The offsets are of fields that have always come first: the name in a `struct filename`, the path
//! in a `struct nameidata`, and the root and the superblock in a `struct vfsmount`. A session tries
//! them on a lookup of its own before it trusts them.

use super::tracefs::{At, Definitions, Event};
use std::{io, path::Path};
use trace::lookups::Call;

/// The functions that begin a walk, each under all its names. The second argument has the path.
const ENTRIES: [(Call, &[&str]); 3] = [
    (Call::Look, &["filename_lookup"]),
    (Call::Open, &["do_filp_open", "do_file_open"]),
    (Call::Change, &["__filename_parentat", "filename_parentat"]),
];
/// Where the `struct nameidata` that is the first argument stands.
const PLACE: &str = "sb=+8(+0($arg1)):u64 dentry=+8($arg1):u64";
const LOOKUP_FOLLOW: u64 = 1;
const LOOKUP_DIRECTORY: u64 = 2;
const MAX_ERRNO: i64 = 4095;

/// The addresses of a superblock and of one of its dentries.
pub type Place = [u64; 2];

/// The directory that a lookup starts from, and its flags.
#[derive(Clone, Copy)]
pub struct Start {
    pub place: Place,
    /// Whether it follows a last symlink.
    pub follow: bool,
    /// Whether it wants a directory.
    pub directory: bool,
}

/// What a task has done.
pub enum Step {
    /// Begun a lookup.
    Begin(Call, Box<[u8]>),
    /// Found the directory to start from. A lookup that is retried does so again.
    Start(Start),
    /// Got to the end of the walk.
    Reach(Place),
    /// Returned this errno, or 0.
    End(u16),
}

/// Reads a [`Step`] from an event's record, and the offset of its arguments.
pub type Decoder = fn(&[u8], usize) -> Option<Step>;

fn numbers<const N: usize>(record: &[u8], offset: usize) -> Option<[u64; N]> {
    let words = record.get(offset..)?.as_chunks().0.first_chunk()?;
    Some(words.map(u64::from_ne_bytes))
}

fn begin(record: &[u8], offset: usize) -> Option<Step> {
    let [call] = numbers(record, offset)?;
    let location = u32::from_ne_bytes(*record.get(offset + 8..)?.first_chunk()?) as usize;
    // The length counts the NUL, and is 0 if there was no name to read.
    let length = (location >> 16).saturating_sub(1);
    let path = record.get(location & 0xffff..)?.get(..length)?;
    Some(Step::Begin(*Call::ALL.get(call as usize)?, path.into()))
}

fn start(record: &[u8], offset: usize) -> Option<Step> {
    let [sb, dentry, flags] = numbers(record, offset)?;
    Some(Step::Start(Start {
        place: [sb, dentry],
        follow: flags & LOOKUP_FOLLOW != 0,
        directory: flags & LOOKUP_DIRECTORY != 0,
    }))
}

fn reach(record: &[u8], offset: usize) -> Option<Step> {
    numbers(record, offset).map(Step::Reach)
}

fn end(record: &[u8], offset: usize) -> Option<Step> {
    let [call, result] = numbers(record, offset)?;
    // An open returns a pointer, and the others an `int`.
    let result = match call == Call::Open as u64 {
        true => result as i64,
        false => (result as i32).into(),
    };
    let failed = (-MAX_ERRNO..0).contains(&result);
    Some(Step::End(if failed { -result as u16 } else { 0 }))
}

/// An event that is only counted: a name in the style of the module's counters, and a filter.
pub type Count = (&'static str, Event, Option<&'static str>);

/// Defines events, and notes the probes that the kernel refuses.
pub struct Sites<'a> {
    pub definitions: &'a Definitions,
    pub failures: Vec<String>,
}

impl Sites<'_> {
    /// Tries each of a function's `names`, until the kernel takes one.
    fn probe(&mut self, event: &str, at: At, names: &[&str], fetch: &str) {
        let mut errors = Vec::new();
        for name in names {
            match self.definitions.probe(event, at, name, fetch) {
                Ok(()) => return,
                Err(error) => errors.push(error),
            }
        }
        let refusal = errors.iter().find(|e| e.kind() != io::ErrorKind::NotFound);
        let cause = refusal.map_or("this kernel has no such function".into(), |e| e.to_string());
        self.failures.push(format!("{}: {cause}", names[0]));
    }

    fn at_each_entry(&mut self, event: &str, at: At, fetch: &str) -> Option<Event> {
        for (call, names) in ENTRIES {
            let arguments = format!("call=\\{}:u64 {fetch}", call as u8);
            self.probe(event, at, names, &arguments);
        }
        self.definitions.event(event).ok()
    }

    fn single(&mut self, event: &str, at: At, function: &str, fetch: &str) -> Option<Event> {
        self.probe(event, at, &[function], fetch);
        self.definitions.event(event).ok()
    }

    /// The event that gives [`Step::Begin`].
    pub fn beginnings(&mut self) -> Option<(Event, Decoder)> {
        let event = self.at_each_entry("begin", At::Entry, "path=+0(+0($arg2)):string");
        Some((event?, begin))
    }

    /// Those that give the other steps. Fetching an argument at a return takes Linux 6.9.
    pub fn other_steps(&mut self) -> Option<[(Event, Decoder); 3]> {
        let fetch = format!("{PLACE} flags=$arg2:u64");
        let starts = self.single("start", At::Return, "path_init", &fetch)?;
        let reaches = self.single("reach", At::Entry, "complete_walk", PLACE)?;
        let ends = self.at_each_entry("end", At::Return, "result=$retval:u64")?;
        Some([(starts, start), (reaches, reach), (ends, end)])
    }

    /// How to fetch the inode of a dentry that is returned.
    fn inode(&self) -> Option<&'static str> {
        if self.definitions.knows_fields() {
            return Some("$retval->d_inode");
        }
        // The offset is known, unless a dentry's sequence count has grown.
        let grown = ["/proc/lockdep", "/sys/kernel/realtime"];
        (!grown.iter().any(|sign| Path::new(sign).exists())).then_some("+48($retval)")
    }

    /// The searches of the dcache, as the module counts them, and the reads of directories.
    pub fn counts(&mut self) -> Vec<Count> {
        let inode = self.inode().unwrap_or_else(|| {
            let failure = "negative dentries: this kernel has no BTF, and an unusual dentry";
            self.failures.push(failure.into());
            "$retval"
        });
        let fetch = format!("dentry=$retval:u64 inode={inode}:u64");
        for function in ["__d_lookup_rcu", "__d_lookup"] {
            self.probe("search", At::Return, &[function], &fetch);
        }
        for function in ["d_alloc_parallel", "d_alloc"] {
            self.probe("slow", At::Entry, &[function], "");
        }
        self.probe("list", At::Entry, &["iterate_dir"], "");
        let count = |(name, event, test)| Some((name, self.definitions.event(event).ok()?, test));
        let negative = "dentry != 0 && inode == 0";
        let counts = [
            ("profile_dcache_hits", "search", Some("dentry != 0")),
            ("profile_dcache_negative", "search", Some(negative)),
            ("profile_dcache_misses", "slow", None),
            ("directory_reads", "list", None),
        ];
        counts.into_iter().filter_map(count).collect()
    }
}
