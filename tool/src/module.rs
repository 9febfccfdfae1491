// SPDX-License-Identifier: GPL-2.0

//! The loaded module's counters and parameters.

use crate::{
    error::{Error, Result},
    report::ratio,
};
use rustix::{io::Errno, process::geteuid};
use std::{
    collections::BTreeMap,
    fs::{self, File},
    io::{self, ErrorKind, Seek},
    path::Path,
};

const STATS: &str = "/proc/fs/pathcache/stats";
pub const PARAMETERS: &str = "/sys/module/pathcache/parameters";
pub const NO_ROOT: &str = "root is needed (try sudo)";

/// Numbers by name: the stats file, how far it has moved, or the parameters.
#[derive(Clone, Debug, Default)]
pub struct Values(pub BTreeMap<String, u64>);

impl Values {
    /// Reads `name value` lines.
    pub fn parse(text: &str) -> Result<Self> {
        let pair = |line: &str| {
            let (name, value) = line.split_once(' ')?;
            Some((name.to_owned(), value.parse().ok()?))
        };
        let strange = |line| Error::new(format_args!("{STATS} has a strange line: {line:?}"));
        let pairs = text.lines().map(|l| pair(l).ok_or_else(|| strange(l)));
        pairs.collect::<Result<_>>().map(Self)
    }

    /// The value of `name`, or 0: the observe-only form lacks some.
    pub fn get(&self, name: &str) -> u64 {
        self.0.get(name).copied().unwrap_or(0)
    }

    /// Whether a switch or a flag is set.
    pub fn is_on(&self, name: &str) -> bool {
        self.get(name) != 0
    }

    /// The values whose names start with `prefix`, by the rest of the name.
    pub fn under<'a>(&'a self, prefix: &'a str) -> impl Iterator<Item = (&'a str, u64)> {
        let all = self.0.iter();
        all.filter_map(move |(name, value)| Some((name.strip_prefix(prefix)?, *value)))
    }

    /// The lookups that the cache counted.
    pub fn lookups(&self) -> u64 {
        self.get("hits") + self.get("misses")
    }

    /// The counter `name`, as a share of those.
    pub fn share(&self, name: &str) -> Option<f64> {
        ratio(self.get(name), self.lookups())
    }

    /// The reads of directories.
    pub fn listings(&self) -> u64 {
        self.get("listing_hits") + self.get("listing_misses")
    }

    /// The negative dentries that were freed to keep to the limit.
    pub fn trimmed(&self) -> u64 {
        self.get("negative_trimmed") + self.get("negative_refused")
    }
}

/// How far the counters moved in some time, and their values at its end, which have the gauges.
pub struct Span {
    pub moved: Values,
    pub now: Values,
}

impl Span {
    pub fn new(before: &Values, now: Values) -> Self {
        let mut moved = now.clone();
        for (name, value) in &mut moved.0 {
            *value = value.saturating_sub(before.get(name));
        }
        Self { moved, now }
    }
}

/// The stats file. It is kept open, so that reading it is not a lookup.
pub struct Stats(File);

impl Stats {
    /// Opens the file, or says whether it is the module or root that is missing.
    pub fn open() -> Result<Self> {
        const NO_MODULE: &str = "the module is not loaded (try: modprobe pathcache)";
        let explain = |error: io::Error| match error.kind() {
            ErrorKind::NotFound if !is_loaded() && geteuid().is_root() => Error::new(NO_MODULE),
            ErrorKind::NotFound if !is_loaded() => {
                Error::new(format!("{NO_MODULE}, and {NO_ROOT}"))
            }
            ErrorKind::PermissionDenied => Error::new(NO_ROOT),
            _ => Error::cannot(format_args!("open {STATS}"))(error),
        };
        File::open(STATS).map(Self).map_err(explain)
    }

    /// The present values.
    pub fn read(&self) -> Result<Values> {
        let mut file = &self.0;
        match file.rewind().and_then(|()| io::read_to_string(file)) {
            Ok(text) => Values::parse(&text),
            // What procfs answers for a file that has been removed.
            Err(error)
                if matches!(Errno::from_io_error(&error), Some(Errno::IO | Errno::INVAL)) =>
            {
                Err(Error::new("the module was unloaded"))
            }
            Err(error) => Err(Error::cannot(format_args!("read {STATS}"))(error)),
        }
    }
}

pub fn is_loaded() -> bool {
    Path::new(PARAMETERS).exists() || Path::new(STATS).exists()
}

/// Whether the running kernel has the shim, if its symbols can be read.
pub fn kernel_has_shim() -> Option<bool> {
    let symbols = fs::read_to_string("/proc/kallsyms").ok()?;
    Some(symbols.contains(" lookup_hooks_register\n"))
}

/// The parameters, which anyone may read.
pub fn parameters() -> Result<Values> {
    let read = || {
        let mut values = Values::default();
        for entry in fs::read_dir(PARAMETERS)? {
            let entry = entry?;
            let value = fs::read_to_string(entry.path())?.trim().parse();
            let name = entry.file_name().to_string_lossy().into_owned();
            values.0.insert(name, value.map_err(io::Error::other)?);
        }
        Ok(values)
    };
    read().map_err(Error::cannot(format_args!("read {PARAMETERS}")))
}
