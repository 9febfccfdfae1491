// SPDX-License-Identifier: GPL-2.0

//! Loading the module, setting its parameters, and watching its counters.

use crate::{fs::openat, process::skip, sys::cstr};
use rustix::system::{delete_module, finit_module};
use std::{
    collections::BTreeMap,
    env,
    fmt::{self, Display},
    fs::File,
    io::{self, Read, Write},
    ops::Index,
    os::unix::fs::FileExt,
    sync::OnceLock,
};

/// Where the counters are.
pub const STATS: &str = "/proc/fs/pathcache/stats";
/// Where the parameters are.
pub const PARAMETERS: &str = "/sys/module/pathcache/parameters";
/// Enough lookups to admit a path whose first traces failed, on a cache that has stepped aside.
const WARMING_ROUNDS: usize = 5000;

static COMMON_PARAMS: OnceLock<String> = OnceLock::new();

pub(crate) fn set_common_params(params: String) {
    COMMON_PARAMS.get_or_init(|| params);
}

/// The parameters that `--params` puts before those of each load.
fn common_params() -> &'static str {
    COMMON_PARAMS.get().map_or("", String::as_str)
}

/// Loads `$PATHCACHE_KO` with `params`, as insmod does.
pub fn insmod(params: &str) -> io::Result<()> {
    let path = env::var_os("PATHCACHE_KO").ok_or(io::Error::other("PATHCACHE_KO is not set"))?;
    let file = File::open(path)?;
    let params = cstr(format!("{} {params}", common_params()));
    Ok(finit_module(file, &params, 0)?)
}

/// Unloads the module, as rmmod does.
pub fn rmmod() -> io::Result<()> {
    Ok(delete_module(c"pathcache", libc::O_NONBLOCK)?)
}

/// Whether the module is loaded.
pub fn is_loaded() -> bool {
    std::path::Path::new(PARAMETERS).exists()
}

/// Makes sure that the module is not loaded. Under `--params shadow=1`, a mismatch is an error.
pub fn unload_if_loaded() -> io::Result<()> {
    let mismatches = if common_params().contains("shadow=1") && is_loaded() {
        Module::attach().counter("shadow_mismatches")
    } else {
        0
    };
    match rmmod() {
        Err(error) if error.kind() != io::ErrorKind::NotFound => Err(error),
        _ if mismatches != 0 => Err(io::Error::other(format!("{mismatches} shadow mismatches"))),
        _ => Ok(()),
    }
}

/// Skips the test unless `$PATHCACHE_KO` has the fault-injection parameters.
pub fn require_test_build() {
    if !Module::load("").is_test_build() {
        skip("needs scripts/vm --test-build");
    }
}

/// The loaded module. Dropping this leaves it loaded.
///
/// Its files are kept open, so using it moves no counter, and works in a chroot. Counters can be
/// read after becoming another user.
pub struct Module {
    stats: File,
    parameters: File,
}

impl Module {
    /// Loads the module afresh with `params`, such as `"shadow=1 max_memory=8M"`.
    #[track_caller]
    pub fn load(params: &str) -> Self {
        unload_if_loaded().expect("unload the module");
        insmod(params).expect("load the module");
        Self::attach()
    }

    /// The module that is already loaded.
    #[track_caller]
    pub fn attach() -> Self {
        Self {
            stats: File::open(STATS).expect(STATS),
            parameters: File::open(PARAMETERS).expect(PARAMETERS),
        }
    }

    /// Unloads the module.
    #[track_caller]
    pub fn unload(self) {
        unload_if_loaded().expect("unload the module");
    }

    /// Writes a parameter.
    pub fn try_set(&self, name: &str, value: impl Display) -> io::Result<()> {
        openat(&self.parameters, name, libc::O_WRONLY)?.write_all(value.to_string().as_bytes())
    }

    /// Writes a parameter, which must accept the value.
    #[track_caller]
    pub fn set(&self, name: &str, value: impl Display) {
        self.try_set(name, value).expect(name);
    }

    /// Reads a parameter.
    #[track_caller]
    pub fn get(&self, name: &str) -> u64 {
        let mut text = String::new();
        let mut file = openat(&self.parameters, name, libc::O_RDONLY).expect(name);
        file.read_to_string(&mut text).expect(name);
        text.trim().parse().expect(name)
    }

    /// Whether this is the build that has the fault-injection parameters.
    pub fn is_test_build(&self) -> bool {
        openat(&self.parameters, "ignore_changes", libc::O_PATH).is_ok()
    }

    fn with_stats<T>(&self, read: impl FnOnce(&mut dyn Iterator<Item = (&str, i64)>) -> T) -> T {
        let mut buffer = [0; 8192];
        let length = self.stats.read_at(&mut buffer, 0).expect(STATS);
        let text = std::str::from_utf8(&buffer[..length]).expect(STATS);
        read(&mut text.lines().map(|line| {
            let (name, value) = line.split_once(' ').expect("a `name value` line");
            (name, value.parse().expect("a number"))
        }))
    }

    /// Every line of the stats file.
    pub fn counters(&self) -> Counters {
        self.with_stats(|lines| Counters(lines.map(|(name, n)| (name.to_owned(), n)).collect()))
    }

    /// One line of the stats file.
    #[track_caller]
    pub fn counter(&self, name: &str) -> i64 {
        let wanted = |line: &(&str, i64)| line.0 == name;
        self.with_stats(|lines| lines.filter(wanted).last().map(|line| line.1))
            .unwrap_or_else(|| panic!("no counter is called {name}"))
    }

    /// How far the counters move while `work` runs, and what it returns.
    pub fn measure<T>(&self, work: impl FnOnce() -> T) -> (Counters, T) {
        let before = self.counters();
        let result = work();
        (self.counters().since(&before), result)
    }

    /// Repeats `lookup` until a call moves `counter`, and returns that call's result.
    #[track_caller]
    pub fn warm<T>(&self, counter: &str, mut lookup: impl FnMut() -> T) -> T {
        let before = self.counters();
        for _ in 0..WARMING_ROUNDS {
            let result = lookup();
            if self.counter(counter) != before[counter] {
                return result;
            }
        }
        let moved = self.counters().since(&before);
        panic!("{counter} did not move in {WARMING_ROUNDS} rounds; these did: {moved:?}");
    }
}

/// The lines of the stats file, or how far they moved. Index it by name.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Counters(BTreeMap<String, i64>);

impl Counters {
    /// How far each has moved since `earlier`.
    pub fn since(mut self, earlier: &Self) -> Self {
        for (name, value) in &mut self.0 {
            *value -= earlier[name];
        }
        self
    }

    /// Adds each of `more` to the one of its name.
    pub fn add(&mut self, more: &Self) {
        for (name, value) in more.iter() {
            *self.0.entry(name.into()).or_default() += value;
        }
    }

    /// As indexing, but is 0 if nothing was counted, as without the module.
    #[track_caller]
    pub fn get(&self, name: &str) -> i64 {
        if self.0.is_empty() {
            0
        } else {
            self[name]
        }
    }

    /// Each name and value, in alphabetical order.
    pub fn iter(&self) -> impl Iterator<Item = (&str, i64)> {
        self.0.iter().map(|(name, value)| (name.as_str(), *value))
    }
}

impl Index<&str> for Counters {
    type Output = i64;

    #[track_caller]
    fn index(&self, name: &str) -> &i64 {
        let value = self.0.get(name);
        value.unwrap_or_else(|| panic!("no counter is called {name}"))
    }
}

/// Leaves out the zeros.
impl fmt::Debug for Counters {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let moved = self.iter().filter(|&(_, value)| value != 0);
        f.debug_map().entries(moved).finish()
    }
}
