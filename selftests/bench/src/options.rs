// SPDX-License-Identifier: GPL-2.0

//! The command line.

use crate::{
    case::{Case, Size},
    error::Result,
    parts::{patterns::pattern::Pattern, Part, PARTS},
    results::Clock,
    target::Target,
    uml::job::Plan,
    words::matches,
};
use clap::{builder::RangedU64ValueParser as Among, error::ErrorKind, ArgAction::Set, Parser};
use std::{path::PathBuf, str::FromStr};

const ACTIONS: &str = "\
run     measure, add the results to those in DIR, and report (the default)
demo    measure lat_syscall against depth, and keep nothing
check   compare a quick set with selftests/bench/ratios.txt
search  look for the pattern that costs most with the module, on the instruction clock
flood   follow a flood of negative dentries over time, and redraw docs/images/flood.svg
list    name the cases
report  print the tables of all the results in DIR, and write them and the charts there
docs    rewrite those tables of docs/performance.md, and charts, for which DIR has results";

#[derive(Clone, Parser)]
#[command(name = "scripts/bench", about = None, no_binary_name = true, args_override_self = true)]
#[command(mut_args = take_any_value, after_help = parts())]
pub struct Options {
    #[arg(default_value = "run", hide_default_value = true, help = ACTIONS)]
    pub action: String,
    /// These parts, with commas between (make bench ONLY=...)
    #[arg(long = "only", action = Set, value_delimiter = ',', value_parser = part)]
    pub parts: Vec<&'static Part>,
    /// The cases with these words in their names, as in stat.8 (CASES=)
    #[arg(long = "cases", action = Set, value_name = "NAMES", value_delimiter = ',')]
    pub patterns: Vec<String>,
    /// Only this one (CLOCK=)
    #[arg(long = "clock", action = Set, value_name = "CLOCK")]
    pub clocks: Vec<Clock>,
    /// cloud is Debian's configuration of the current Linux (KERNEL=)
    #[arg(long, value_name = "NAME", value_parser = Target::KERNELS)]
    pub kernel: Option<String>,
    #[arg(skip)]
    pub target: Target,
    /// Samples on each side (ROUNDS=)
    #[arg(long, value_name = "N", value_parser = Among::<usize>::from(2..=1000))]
    pub rounds: Option<usize>,
    /// Add rounds for this long to each replay (default 3; TIME=)
    #[arg(long, value_name = "SECONDS", value_parser = Among::<usize>::from(0..=3600))]
    pub time: Option<usize>,
    /// Load the module with these parameters, and keep nothing (PARAMS=)
    #[arg(long, default_value = "", hide_default_value = true)]
    pub params: String,
    /// Show how the module's counters move in each case (COUNTERS=1)
    #[arg(long)]
    pub counters: bool,
    /// full has the whole kernel tree and so on, and takes hours (SIZE=)
    #[arg(long, default_value = "default")]
    pub size: Size,
    /// Say where the cycles or instructions go, and keep nothing (PROFILE=1)
    #[arg(long)]
    pub profile: bool,
    /// Where results are kept: out/bench, out/bench-7.3 and so on (OUT=)
    #[arg(long, value_name = "DIR", value_parser = PathBuf::from_str)]
    #[arg(default_value = "", hide_default_value = true)]
    pub out: PathBuf,
    /// Replay what 'pathcache profile --record' saved; keep nothing (TRACE=)
    #[arg(long, value_name = "FILE")]
    pub trace: Option<PathBuf>,
    /// check: rewrite the ratios (RECORD=1)
    #[arg(long)]
    pub record: bool,
    /// search: where to start (SEED=)
    #[arg(long, value_name = "N", default_value_t = 1)]
    pub seed: u64,
    /// search: how many patterns to try (TRIALS=)
    #[arg(long, value_name = "N", default_value_t = 60, value_parser = Among::<usize>::from(1..=1000))]
    pub trials: usize,
    /// search: measure only this one, as a search printed it
    #[arg(long, value_name = "JSON", value_parser = Pattern::parse)]
    pub pattern: Option<Pattern>,
}

fn part(name: &str) -> Result<&'static Part> {
    PARTS.iter().find(|part| part.name == name).ok_or_else(|| {
        let names: Vec<_> = PARTS.iter().map(|part| part.name).collect();
        format!("no part is called '{name}'; there are: {}", names.join(" "))
    })
}

fn take_any_value(option: clap::Arg) -> clap::Arg {
    let has_value = !option.is_positional() && option.get_action().takes_values();
    option.allow_hyphen_values(has_value)
}

fn parts() -> String {
    let line = |part: &Part| format!("\n  {:<12} {}", part.name, part.title);
    format!("Parts:{}", String::from_iter(PARTS.iter().map(line)))
}

impl Options {
    /// Exits after `--help`.
    pub fn parse(words: Vec<String>) -> Result<Self> {
        let mut options = Self::try_parse_from(words).map_err(|error| match error.kind() {
            ErrorKind::DisplayHelp => error.exit(),
            _ => error.to_string().trim_end().replacen("error: ", "", 1),
        })?;
        options.target = Target::chosen(options.kernel.as_deref());
        if options.parts.is_empty() {
            options.parts.extend(PARTS);
        }
        if options.clocks.is_empty() {
            options.clocks.extend(Clock::ALL);
        }
        if options.out.as_os_str().is_empty() {
            options.out = format!("out/bench{}", options.target.suffix).into();
        }
        options.check_patterns()?;
        options.check_trace()?;
        Ok(options)
    }

    fn check_trace(&self) -> Result<()> {
        let chooses = self.parts.len() != PARTS.len() || !self.patterns.is_empty();
        let conflict = match self.action.as_str() {
            _ if self.trace.is_none() => return Ok(()),
            "run" if chooses => "takes the place of --only and --cases",
            "run" if !self.target.is_for_tests() => "goes with no --kernel",
            "run" if self.clocks.contains(&Clock::Cycles) => return Ok(()),
            "run" => "is replayed on the cycles clock only",
            _ => "goes with no action but run",
        };
        Err(format!("--trace {conflict}"))
    }

    pub fn check_patterns(&self) -> Result<()> {
        let cases = Vec::from_iter(self.parts.iter().flat_map(|part| self.cases(part)));
        let is_idle = |pattern: &&String| !cases.iter().any(|case| matches(&case.name, pattern));
        match self.patterns.iter().find(is_idle) {
            Some(pattern) => Err(format!(
                "no case matches '{pattern}' (see scripts/bench list)"
            )),
            None => Ok(()),
        }
    }

    /// How to measure an undisturbed replay, of which `passes` are reported.
    pub fn plan(&self, passes: impl Iterator<Item = usize>) -> Plan {
        // A number of rounds alone is taken as exact.
        let seconds = if self.rounds.is_some() { 0 } else { 3 };
        Plan {
            params: self.params.clone(),
            disturb: 0,
            rounds: self.rounds.unwrap_or(5),
            seconds: self.time.unwrap_or(seconds) as u64,
            profiled: passes.filter(|_| self.profile).collect(),
        }
    }

    /// The chosen cases of `part`.
    pub fn cases(&self, part: &Part) -> Vec<Case> {
        let mut cases = part.cases(self.size);
        let is_named = |case: &Case| self.patterns.iter().any(|word| matches(&case.name, word));
        cases.retain(|case| self.patterns.is_empty() || is_named(case));
        cases
    }

    pub fn list(&self) -> Result<()> {
        let cases = self.parts.iter().flat_map(|part| self.cases(part));
        let lines = cases.map(|case| format!("{:<32} {}\n", case.name, case.title));
        print!("{}", lines.collect::<String>());
        Ok(())
    }

    /// The arguments that have a guest run `cases`, of `part`.
    pub fn for_guest(&self, part: &Part, clock: Clock, cases: &[Case]) -> Vec<String> {
        let names: Vec<_> = cases.iter().map(|case| case.name.as_str()).collect();
        let mut line = format!("guest --only {} --cases {}", part.name, names.join(","));
        line += &format!(" --clock {} --size {}", clock.name(), self.size.name());
        if let Some(rounds) = self.rounds {
            line += &format!(" --rounds {rounds}");
        }
        if self.profile {
            line += " --profile";
        }
        let words = line.split(' ').chain(["--params", &self.params]);
        words.map(String::from).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(line: &str) -> Result<Options> {
        Options::parse(line.split_whitespace().map(String::from).collect())
    }

    #[test]
    fn a_pattern_matches_whole_words() {
        let options = parse("--only ext4 --cases stat.1,open.16").unwrap();
        let cases = options.cases(options.parts[0]);
        let names: Vec<_> = cases.iter().map(|case| &case.name).collect();
        assert_eq!(names, ["ext4.stat.1", "ext4.open.16"]);
    }

    #[test]
    fn a_guest_is_given_the_same_choices() {
        let ours = parse("--cases tmpfs.stat.8 --rounds 3 --rounds 7 --size full").unwrap();
        let tmpfs = part("tmpfs").unwrap();
        let words = ours.for_guest(tmpfs, Clock::Wall, &ours.cases(tmpfs));
        let theirs = Options::parse(words).unwrap();
        assert_eq!((&*theirs.action, theirs.rounds), ("guest", Some(7)));
        assert_eq!(theirs.size, Size::Full);
        assert_eq!(theirs.clocks, [Clock::Wall]);
        assert_eq!(theirs.cases(theirs.parts[0]).len(), 1);
    }

    #[test]
    fn bad_input_is_named() {
        for (line, cause) in [
            ("--only ext4,ext5", "'ext5'; there are: cycles smp ext4 "),
            ("--only ext4 --cases mkstemp", "no case matches 'mkstemp'"),
            ("--clock sun", "values: cycles, instructions, wall"),
            ("--rounds 1", "1 is not in 2..=1000"),
            ("--time -1", "invalid value '-1' for '--time"),
            ("--size", "a value is required for '--size"),
            ("--trace t --clock wall", "on the cycles clock only"),
            ("--trace t --only ext4", "takes the place of --only"),
            ("--trace t check", "no action but run"),
            ("--fast", "unexpected argument '--fast'"),
        ] {
            let message = parse(line).err().expect(line);
            assert!(message.contains(cause), "{line}: {message}");
        }
    }
}
