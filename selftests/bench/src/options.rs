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
use clap::{
    arg,
    builder::{PossibleValuesParser, RangedU64ValueParser, TypedValueParser},
    error::ErrorKind,
    value_parser, Command,
};
use std::{ops::RangeInclusive, path::PathBuf};

const ACTIONS: &str = "\
run     measure, add the results to those in DIR, and report (the default)
demo    measure lat_syscall against depth, and keep nothing
check   compare a quick set with selftests/bench/ratios.txt
search  look for the pattern that costs most with the module, on the instruction clock
flood   follow a flood of negative dentries over time, and redraw docs/images/flood.svg
list    name the cases
report  print the tables of all the results in DIR, and write them and the charts there
docs    rewrite those tables of docs/performance.md, and charts, for which DIR has results";

#[derive(Clone)]
pub struct Options {
    pub action: String,
    pub parts: Vec<&'static Part>,
    pub patterns: Vec<String>,
    pub clocks: Vec<Clock>,
    pub target: Target,
    pub rounds: Option<usize>,
    pub time: Option<usize>,
    pub params: String,
    pub counters: bool,
    pub size: Size,
    pub profile: bool,
    pub out: PathBuf,
    pub trace: Option<PathBuf>,
    pub record: bool,
    pub seed: u64,
    pub trials: usize,
    pub pattern: Option<Pattern>,
}

fn part(name: &str) -> Result<&'static Part> {
    PARTS.iter().find(|part| part.name == name).ok_or_else(|| {
        let names: Vec<_> = PARTS.iter().map(|part| part.name).collect();
        format!("no part is called '{name}'; there are: {}", names.join(" "))
    })
}

fn one_of<T: Copy + Send + Sync>(
    choices: &'static [T],
    name: fn(T) -> &'static str,
) -> impl TypedValueParser<Value = T> {
    let all = move || choices.iter().copied();
    let find = move |word: String| all().find(|&choice| name(choice) == word);
    PossibleValuesParser::new(all().map(name)).map(move |word| find(word).expect("a choice"))
}

fn command() -> Command {
    let number = |range: RangeInclusive<u64>| RangedU64ValueParser::<usize>::from(range);
    let arguments = [
        arg!(--only <PARTS> "These parts, with commas between (make bench ONLY=...)")
            .value_delimiter(',')
            .value_parser(part),
        arg!(--cases <NAMES> "The cases with these words in their names, as in stat.8 (CASES=)")
            .value_delimiter(','),
        arg!(--clock <CLOCK> "Only this one (CLOCK=)")
            .value_parser(one_of(&Clock::ALL, Clock::name)),
        arg!(--kernel <NAME> "cloud is Debian's configuration of the current Linux (KERNEL=)")
            .value_parser(one_of(&Target::KERNELS, |name| name)),
        arg!(--rounds <N> "Samples on each side (ROUNDS=)").value_parser(number(2..=1000)),
        arg!(--time <SECONDS> "Add rounds for this long to each replay (default 3; TIME=)")
            .value_parser(number(0..=3600)),
        arg!(--params <TEXT> "Load the module with these parameters, and keep nothing (PARAMS=)"),
        arg!(--counters "Show how the module's counters move in each case (COUNTERS=1)"),
        arg!(--size <SIZE> "full has the whole kernel tree and so on, and takes hours (SIZE=)")
            .value_parser(one_of(&Size::BOTH, Size::name)),
        arg!(--profile "Say where the cycles or instructions go, and keep nothing (PROFILE=1)"),
        arg!(--out <DIR> "Where results are kept: out/bench, out/bench-7.3 and so on (OUT=)"),
        arg!(--trace <FILE> "Replay what 'pathcache profile --record' saved; keep nothing (TRACE=)"),
        arg!(--record "check: rewrite the ratios (RECORD=1)"),
        arg!(--seed <N> "search: where to start (default 1; SEED=)")
            .value_parser(value_parser!(u64)),
        arg!(--trials <N> "search: how many patterns to try (default 60; TRIALS=)")
            .value_parser(number(1..=1000)),
        arg!(--pattern <JSON> "search: measure only this one, as a search printed it")
            .value_parser(Pattern::parse),
    ];
    let line = |part: &Part| format!("\n  {:<12} {}", part.name, part.title);
    let parts = String::from_iter(PARTS.iter().map(line));
    Command::new("scripts/bench")
        .no_binary_name(true)
        .args_override_self(true)
        .args(arguments.map(|option| {
            let has_value = option.get_action().takes_values();
            option.allow_hyphen_values(has_value)
        }))
        .arg(arg!([ACTION]).help(ACTIONS))
        .after_help(format!("Parts:{parts}"))
}

impl Options {
    /// Exits after `--help`.
    pub fn parse(words: Vec<String>) -> Result<Self> {
        let given = command().try_get_matches_from(words);
        let given = given.map_err(|error| match error.kind() {
            ErrorKind::DisplayHelp => error.exit(),
            _ => error.to_string().trim_end().replacen("error: ", "", 1),
        })?;
        let text = |name| given.get_one::<String>(name).cloned();
        let target = Target::chosen(given.get_one("kernel").copied());
        let out = text("out").filter(|out| !out.is_empty());
        let parts = given.get_many("only").map(|parts| parts.copied().collect());
        let patterns = given.get_many("cases").unwrap_or_default();
        let clock = given.get_one("clock");
        let options = Self {
            action: text("ACTION").unwrap_or("run".into()),
            parts: parts.unwrap_or(PARTS.iter().collect()),
            patterns: patterns.cloned().collect(),
            clocks: clock.map_or(Clock::ALL.into(), |&clock| vec![clock]),
            rounds: given.get_one("rounds").copied(),
            time: given.get_one("time").copied(),
            params: text("params").unwrap_or_default(),
            counters: given.get_flag("counters"),
            size: *given.get_one("size").unwrap_or(&Size::Default),
            profile: given.get_flag("profile"),
            out: out.unwrap_or(format!("out/bench{}", target.suffix)).into(),
            trace: text("trace").map(PathBuf::from),
            record: given.get_flag("record"),
            seed: *given.get_one("seed").unwrap_or(&1),
            trials: *given.get_one("trials").unwrap_or(&60),
            pattern: given.get_one("pattern").copied(),
            target,
        };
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
