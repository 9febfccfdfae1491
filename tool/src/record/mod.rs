// SPDX-License-Identifier: GPL-2.0

//! `pathcache profile --record`: from the steps of lookups to a trace.
//!
//! The probes give the directory that a lookup starts from only as an address. But a process comes
//! by a directory through an earlier lookup, whose end they give in the same way. So descriptors,
//! `chdir` and `fork` need not be followed.

mod destination;
mod timing;

use crate::{
    error::Result,
    kprobes::{Place, Sample, Start, Step},
    mounts,
    report::{percent, Report},
};
use destination::Destination;
use serde_json::json;
use std::{
    collections::HashMap,
    env, fs, io,
    path::{Path, PathBuf},
};
use trace::{
    file::{Run, Writer},
    lookups::{Call, Lookup},
    shape::Shape,
    tree::{Id, Kind, ROOT},
};

/// A lookup that has not returned yet.
struct Pending {
    call: Call,
    path: Box<[u8]>,
    start: Option<Start>,
    end: Option<Place>,
}

pub struct Recorder {
    destination: Destination,
    writer: Writer,
    shape: Shape,
    /// By task.
    pending: HashMap<u32, Pending>,
    /// What each address was when a lookup last ended there.
    places: HashMap<Place, Id>,
    /// Where each distinct lookup ends, by its number.
    ends: Vec<Option<Id>>,
    /// Whether the samples are the command's, and not a rehearsal's.
    running: bool,
    failure: Option<io::Error>,
}

/// The directories that the command will inherit. A rehearsal has to look them up.
pub fn inherited_directories() -> Vec<PathBuf> {
    let descriptors = fs::read_dir("/proc/self/fd").into_iter().flatten();
    let open = descriptors.filter_map(|entry| fs::read_link(entry.ok()?.path()).ok());
    let all = open.chain(env::current_dir());
    all.filter(|path| path.is_absolute() && !path.starts_with("/proc") && path.is_dir())
        .collect()
}

impl Recorder {
    pub fn new(path: &Path) -> Result<Self> {
        let (destination, spool) = Destination::prepare(path)?;
        let mounts = mounts::visible(&mounts::read()).into_iter();
        let grounds = mounts.map(|(point, kind)| (point, mounts::ground(&kind)));
        Ok(Self {
            destination,
            writer: Writer::new(spool),
            shape: Shape::new(grounds.collect()),
            pending: HashMap::new(),
            places: HashMap::new(),
            ends: Vec::new(),
            running: false,
            failure: None,
        })
    }

    /// Ends the rehearsal, which began with a lookup of the root.
    pub fn begin(&mut self) {
        self.running = true;
    }

    pub fn take(&mut self, sample: Sample) {
        if sample.after_loss {
            self.pending.clear();
        }
        let pending = self.pending.get_mut(&sample.task);
        match (sample.step, pending) {
            (Step::Begin(call, path), _) => {
                let pending = Pending {
                    call,
                    path,
                    start: None,
                    end: None,
                };
                self.pending.insert(sample.task, pending);
            }
            (Step::Start(start), Some(pending)) => pending.start = Some(start),
            (Step::Reach(place), Some(pending)) => pending.end = Some(place),
            (Step::End(error), Some(_)) => {
                let pending = self.pending.remove(&sample.task).expect("just found");
                self.complete(pending, error);
            }
            (_, None) => (),
        }
    }

    /// The directory at `place`. One that no lookup was seen to reach is made up, below the root.
    fn directory(&mut self, place: Place) -> Option<Id> {
        let tree = &mut self.shape.tree;
        let known = self.places.get(&place).copied();
        known.inspect(|&id| tree.make_directory(id));
        let id = match known.filter(|&id| tree.is_directory(id)) {
            Some(id) => return Some(id),
            None if self.places.is_empty() => ROOT,
            None => {
                let name = format!("pathcache-unknown-{}", tree.ids().len());
                tree.add(ROOT, name.as_bytes(), Kind::Directory).ok()?
            }
        };
        self.places.insert(place, id);
        Some(id)
    }

    /// Notes that `place` is `id`, or is nothing that the tree has.
    fn learn(&mut self, place: Place, id: Option<Id>) {
        match (self.places.get(&place).copied(), id) {
            (Some(ROOT), _) => (),
            (Some(old), Some(new)) if old == new => (),
            // A link such as /proc/self/cwd leads to a place that has a better name.
            (Some(old), Some(new)) if self.shape.is_in_proc(new) && !self.shape.is_in_proc(old) => {
            }
            (_, Some(new)) => _ = self.places.insert(place, new),
            (_, None) => _ = self.places.remove(&place),
        }
    }

    fn lookup(&mut self, pending: Pending, error: u16) -> Option<Lookup> {
        // A lookup from a bad descriptor has no dentry to start from.
        let is_walk = |start: &Start| start.place[1] != 0 && !pending.path.is_empty();
        let from = pending.start.filter(is_walk)?;
        let (start, mut path) = (self.directory(from.place)?, pending.path);
        // A trace has one root, so under another a path becomes relative to that.
        if start != ROOT && path[0] == b'/' {
            path = match path.iter().position(|&byte| byte != b'/') {
                Some(first) => path[first..].into(),
                None => b"."[..].into(),
            };
        }
        Some(Lookup {
            call: pending.call,
            start,
            path,
            follow: from.follow,
            directory: from.directory,
            error,
        })
    }

    fn explore(&mut self, lookup: &Lookup) -> Option<Id> {
        let (route, succeeded) = (lookup.route(), lookup.error == 0);
        let shape = &mut self.shape;
        let ending = shape.add(lookup.start, &route, lookup.follow, succeeded);
        let end = ending.result.ok()?;
        if succeeded && lookup.directory {
            shape.tree.make_directory(end);
        }
        Some(end)
    }

    /// Appends `lookup` to the trace, if there is room, and says where it ends.
    fn append(&mut self, lookup: Lookup) -> Option<Id> {
        if self.writer.is_full() || self.failure.is_some() {
            return None;
        }
        let number = self.writer.lookups.number(&lookup).or_else(|| {
            let added = self.writer.lookups.add(lookup.clone(), &self.shape.tree);
            let number = added.ok()?;
            let end = self.explore(&lookup);
            self.ends.push(end);
            Some(number)
        })?;
        self.failure = self.writer.push(number).err();
        self.ends[number as usize]
    }

    fn complete(&mut self, pending: Pending, error: u16) {
        let place = pending.end;
        let Some(lookup) = self.lookup(pending, error) else {
            return;
        };
        let end = match self.running {
            true => self.append(lookup),
            false => self.explore(&lookup),
        };
        if let Some(place) = place.filter(|_| error == 0) {
            self.learn(place, end);
        }
    }

    /// Writes the file, and describes it. `made` is how many lookups the command made, in its user
    /// and system `times`. They can be timed on a `stock` kernel only.
    pub fn save(self, made: u64, times: [u64; 2], stock: bool) -> Result<Report> {
        let all = &self.writer.lookups;
        let (lookups, distinct) = (all.total(), all.iter().len());
        let mean = stock.then(|| timing::mean(all, &self.shape)).flatten();
        let run = Run {
            missing: made.saturating_sub(lookups),
            user_time: times[0],
            system_time: times[1],
            lookup_time: made.saturating_mul(mean.unwrap_or_default().as_nanos() as u64),
        };
        self.destination.replace(|file| match self.failure {
            Some(failure) => Err(failure),
            None => self.writer.finish(&self.shape.tree, run, file),
        })?;

        let (mut report, file) = (Report::default(), self.destination.shown);
        let contents = format!("{lookups} lookups, {distinct} distinct, in {file}");
        report.row("recorded", contents);
        if run.missing != 0 {
            let why = "lost, unfinished, from a bad descriptor, or past a trace's limits";
            report.row("  left out", format!("{}: {why}", run.missing));
        }
        if let Some([least, most]) = run.share().map(|shares| shares.map(|s| percent(Some(s)))) {
            let share = format!("{least} to {most} of the command's CPU time");
            report.row("  their time", share);
        }
        report.json = json!({
            "file": file,
            "lookups": lookups,
            "distinct": distinct,
            "left_out": run.missing,
            "cpu_share": run.share(),
        });
        Ok(report)
    }
}
