// SPDX-License-Identifier: GPL-2.0

//! The command line. Its comments are the help, the manual page and the completions' hints.

use clap::{Args, Parser, Subcommand, ValueEnum, ValueHint};
use std::{ffi::OsString, path::PathBuf, time::Duration};

const EXIT_STATUS: &str = "\
Exit status: 1 if the module or root is missing, 2 for a bad command line, and 3 if check found a
mismatch. Otherwise profile and check exit as COMMAND did.";

/// The last sections of `--help` and of the manual page.
pub const APPENDIX: &str = "\
Exit status:
  1         The module, root or the shim is missing, or something failed
  2         The command line is wrong
  3         check found a mismatch
  126, 127  COMMAND could not be run, or was not found
  Otherwise profile and check exit as COMMAND did, with 128 plus the
  number of a signal that ended it.

Files:
  /proc/fs/pathcache/stats           The counters
  /sys/module/pathcache/parameters/  The parameters
  /etc/modprobe.d/pathcache.conf     Their values at load
  /usr/share/doc/pathcache/docs/     reference.md explains each parameter,
                                     counter and tracepoint, and trace.md
                                     the format of a trace

Examples:
  pathcache stat 1
  pathcache profile -- runuser -u alice -- git -C /srv/linux status
  pathcache profile --record build.trace -- make
  pathcache check -- sleep 600

See also:
  perf(1), path_resolution(7), modprobe(8), vmstat(8)";

/// Watch, profile and check the pathcache kernel module.
///
/// The module makes path lookup cost about the same at any depth. This command shows what it is
/// doing or, on a kernel without its shim, what it could do. It needs root and, but for profile,
/// the module, whose figures are for the whole system. status, stat and profile name each loss that
/// they find, with its remedy.
///
/// However profile and check end, the parameters that they changed are put back, and kprobe events
/// are removed. A signal is passed on to COMMAND, and the report follows within two seconds.
#[derive(Parser)]
#[command(version, after_help = EXIT_STATUS, after_long_help = APPENDIX)]
pub struct Cli {
    /// Print JSON; COMMAND's output goes to standard error.
    ///
    /// There is one object, or for stat one a line.
    #[arg(long, global = true)]
    pub json: bool,
    #[command(subcommand)]
    pub action: Action,
}

#[derive(Subcommand)]
pub enum Action {
    /// Show what is on, how the caches do, and what to change.
    ///
    /// That is: whether the module is loaded, its features and memory, how lookups, listings and
    /// negative dentries have done since loading, how often the cache stepped aside, and whatever
    /// keeps the fast path off: a security module, a file system, a parameter or a missing shim.
    Status,
    /// Print hits, misses, memory, listings and negative dentries, as vmstat does.
    ///
    /// There are also columns for invalidations, entries, the share of lookups for which the cache
    /// stepped aside, and trimmed negative dentries. The first line counts from when the module was
    /// loaded, and each further one the last INTERVAL, of 0.01 to 86400 seconds.
    Stat {
        /// Seconds between lines; without it there is one line.
        #[arg(allow_negative_numbers = true, value_parser = interval)]
        interval: Option<Duration>,
        /// Stop after this many lines.
        #[arg(allow_negative_numbers = true, value_parser = count)]
        count: Option<u64>,
    },
    /// Run a command, and describe its lookups; the module is not needed.
    ///
    /// Kprobes on the kernel's own walk give the number of lookups, their mean length and depth, a
    /// histogram of depths, the dcache's hit and negative rates, and the share of components that a
    /// cache could skip. The module adds its hit rate and its main reasons for missing. The probes
    /// slow each lookup, so do not time such a run.
    ///
    /// Without the module, or with --record, only COMMAND and its descendants are counted, through
    /// kprobe events and perf, and lost events are reported. A set-user-ID program is not followed.
    Profile(Profiling),
    /// Run a command in shadow mode, and report any wrong hit.
    ///
    /// Each hit is compared with the kernel's own answer, and that answer is used. Meanwhile the
    /// module is switched on, and caches a path at its first sighting. The report gives the share
    /// of lookups that was checked.
    Check(Program),
    /// Print the manual page, or a shell's completions.
    Generate {
        /// What to print.
        what: Generated,
    },
}

#[derive(Args)]
pub struct Profiling {
    /// Save the lookups in FILE, for 'make bench TRACE=FILE'.
    ///
    /// That, in pathcache's source, says what the cache would save. FILE also holds the shape of the
    /// tree that the lookups pass through. It gets mode 0600, and is replaced only by a whole
    /// trace. A symlink is refused. This needs Linux 6.9 or later.
    #[arg(long, value_name = "FILE")]
    pub record: Option<PathBuf>,
    /// Room for each CPU's events, without the module or with --record.
    ///
    /// From 16 to 1048576, rounded up to a power of two. The default is 8192, or less on over 32 CPUs.
    #[arg(long, value_name = "KIB", value_parser = buffer_bytes)]
    pub buffer: Option<usize>,
    #[command(flatten)]
    pub program: Program,
}

#[derive(Args)]
pub struct Program {
    /// The program to run, and its arguments.
    #[arg(required = true, trailing_var_arg = true, value_hint = ValueHint::CommandWithArguments)]
    pub command: Vec<OsString>,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Generated {
    Man,
    Bash,
    Zsh,
    Fish,
}

fn interval(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().filter(|n| (0.01..=86400.0).contains(n));
    let interval = seconds.map(Duration::from_secs_f64);
    interval.ok_or("expected seconds, from 0.01 to 86400")
}

fn count(text: &str) -> Result<u64, &'static str> {
    let count = text.parse().ok().filter(|&count| count > 0);
    count.ok_or("expected a whole number, from 1")
}

fn buffer_bytes(text: &str) -> Result<usize, &'static str> {
    let kib: Option<usize> = text.parse().ok();
    let kib = kib.filter(|n| (16..=1 << 20).contains(n));
    Ok(kib.ok_or("expected KiB, from 16 to 1048576")? * 1024)
}

#[test]
fn intervals_are_bounded() {
    assert_eq!(interval("0.5"), Ok(Duration::from_millis(500)));
    for bad in ["0", "-1", "nan", "inf", "1e30", "1,5", "1s", ""] {
        assert!(interval(bad).is_err(), "{bad}");
    }
}
