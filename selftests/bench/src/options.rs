// SPDX-License-Identifier: GPL-2.0

//! The command line.

use crate::{
    case::{Case, Size},
    parts::{patterns::pattern::Pattern, Part, PARTS},
    results::Clock,
    target::Target,
    uml::job::Plan,
    words::matches,
    Result,
};
use std::{ops::RangeInclusive, path::PathBuf};

const USAGE: &str = "\
usage: scripts/bench [ACTION] [OPTION...]

  run       measure, add the results to those in DIR, and report (the default)
  demo      measure lat_syscall against depth, and keep nothing
  check     compare a quick set with selftests/bench/ratios.txt; --record (RECORD=1) rewrites it
  search    look for the pattern that costs most with the module, on the instruction clock
  flood     follow a flood of negative dentries over time, and redraw docs/images/flood.svg
  list      name the cases
  report    print the tables of all the results in DIR, and write them and the charts there
  docs      rewrite those tables of docs/performance.md, and charts, for which DIR has results

  --only PART,...   these parts (make bench ONLY=...)
  --cases NAME,...  the cases with these words in their names, as in stat.8 (CASES=)
  --clock CLOCK     only one of cycles, instructions and wall (CLOCK=)
  --kernel NAME     release, or cloud: Debian's configuration of the current Linux (KERNEL=)
  --rounds N        samples on each side, from 2 to 1000 (ROUNDS=)
  --time SECONDS    on the cycles clock, add rounds for this long to each replay (default 3; TIME=)
  --params TEXT     load the module with these parameters, and keep nothing (PARAMS=)
  --counters        show how the module's counters move in each case (COUNTERS=1)
  --size SIZE       default, or full: the whole kernel tree and so on, for hours (SIZE=)
  --profile         say where the cycles or instructions go, and keep nothing (PROFILE=1)
  --out DIR         where results are kept (OUT=); by default out/bench, out/bench-7.3 and so on
  --trace FILE      replay what 'pathcache profile --record' saved, and keep nothing (TRACE=)

For the search:
  --seed N          where it starts (default 1; SEED=)
  --trials N        how many patterns it tries (default 60; TRIALS=)
  --pattern JSON    measure only this one, as a search printed it

The parts:
";

pub fn usage() -> String {
    let line = |part: &Part| format!("  {:<12} {}\n", part.name, part.title);
    USAGE.to_owned() + &PARTS.iter().map(line).collect::<String>()
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Action {
    Run,
    Demo,
    Check,
    Search,
    Flood,
    List,
    Report,
    Docs,
    Help,
    /// What `Run` runs in a guest.
    Guest,
    /// What it runs in User-Mode Linux.
    Init,
    /// What `Flood` runs in a guest.
    FloodGuest,
}

#[derive(Clone)]
pub struct Options {
    pub action: Action,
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

fn choose<T: Copy>(
    option: &str,
    word: &str,
    choices: &[T],
    name: fn(T) -> &'static str,
) -> Result<T> {
    let names = Vec::from_iter(choices.iter().map(|&choice| name(choice))).join(" or ");
    let found = choices.iter().copied().find(|&choice| name(choice) == word);
    found.ok_or(format!("{option} takes {names}, not '{word}'"))
}

fn number(option: &str, word: &str, range: RangeInclusive<usize>) -> Result<usize> {
    let (least, most) = (range.start(), range.end());
    let number = word.parse().ok().filter(|number| range.contains(number));
    number.ok_or(format!(
        "{option} takes a whole number from {least} to {most}, not '{word}'"
    ))
}

impl Options {
    pub fn parse(mut words: impl Iterator<Item = String>) -> Result<Self> {
        let mut options = Self {
            action: Action::Run,
            parts: PARTS.iter().collect(),
            patterns: Vec::new(),
            clocks: Clock::ALL.into(),
            target: Target::chosen(),
            rounds: None,
            time: None,
            params: String::new(),
            counters: false,
            size: Size::Default,
            profile: false,
            out: PathBuf::new(),
            trace: None,
            record: false,
            seed: 1,
            trials: 60,
            pattern: None,
        };
        while let Some(word) = words.next() {
            let mut value = || words.next().ok_or(format!("{word} needs a value"));
            match word.as_str() {
                "run" => options.action = Action::Run,
                "demo" => options.action = Action::Demo,
                "check" => options.action = Action::Check,
                "search" => options.action = Action::Search,
                "flood" => options.action = Action::Flood,
                "flood-guest" => options.action = Action::FloodGuest,
                "list" => options.action = Action::List,
                "report" => options.action = Action::Report,
                "docs" => options.action = Action::Docs,
                "guest" => options.action = Action::Guest,
                "init" => options.action = Action::Init,
                "-h" | "--help" => options.action = Action::Help,
                "--only" => options.parts = value()?.split(',').map(part).collect::<Result<_>>()?,
                "--cases" => options.patterns = value()?.split(',').map(String::from).collect(),
                "--clock" => {
                    options.clocks = vec![choose(&word, &value()?, &Clock::ALL, Clock::name)?]
                }
                "--kernel" => {
                    options.target.kernel = choose(&word, &value()?, &Target::KERNELS, |name| name)?
                }
                "--size" => options.size = choose(&word, &value()?, &Size::BOTH, Size::name)?,
                "--rounds" => options.rounds = Some(number(&word, &value()?, 2..=1000)?),
                "--time" => options.time = Some(number(&word, &value()?, 0..=3600)?),
                "--params" => options.params = value()?,
                "--counters" => options.counters = true,
                "--record" => options.record = true,
                "--seed" => options.seed = number(&word, &value()?, 0..=usize::MAX)? as u64,
                "--trials" => options.trials = number(&word, &value()?, 1..=1000)?,
                "--pattern" => options.pattern = Some(Pattern::parse(&value()?)?),
                "--profile" => options.profile = true,
                "--trace" => options.trace = Some(value()?.into()),
                "--out" => options.out = value()?.into(),
                _ => return Err(format!("unknown argument '{word}' (see --help)")),
            }
        }
        if options.out.as_os_str().is_empty() {
            options.out = format!("out/bench{}", options.target.suffix()).into();
        }
        options.check_patterns()?;
        options.check_trace()?;
        Ok(options)
    }

    fn check_trace(&self) -> Result<()> {
        let chooses = self.parts.len() != PARTS.len() || !self.patterns.is_empty();
        let conflict = match self.action {
            Action::Help => None,
            Action::Run if chooses => Some("takes the place of --only and --cases"),
            Action::Run if !self.target.is_for_tests() => Some("goes with no --kernel"),
            Action::Run if self.clocks.contains(&Clock::Cycles) => None,
            Action::Run => Some("is replayed on the cycles clock only"),
            _ => Some("goes with no action but run"),
        };
        match self.trace.as_ref().and(conflict) {
            Some(conflict) => Err(format!("--trace {conflict}")),
            None => Ok(()),
        }
    }

    pub fn check_patterns(&self) -> Result<()> {
        let cases: Vec<_> = self
            .parts
            .iter()
            .flat_map(|part| self.cases(part))
            .collect();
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
        if !self.patterns.is_empty() {
            cases.retain(|case| {
                self.patterns
                    .iter()
                    .any(|pattern| matches(&case.name, pattern))
            });
        }
        cases
    }

    pub fn list(&self) {
        let cases = self.parts.iter().flat_map(|part| self.cases(part));
        let lines = cases.map(|case| format!("{:<32} {}\n", case.name, case.title));
        print!("{}", lines.collect::<String>());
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
        Options::parse(line.split_whitespace().map(String::from))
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
        let ours = parse("--cases tmpfs.stat.8 --rounds 7 --size full").unwrap();
        let tmpfs = part("tmpfs").unwrap();
        let words = ours.for_guest(tmpfs, Clock::Wall, &ours.cases(tmpfs));
        let theirs = Options::parse(words.into_iter()).unwrap();
        assert_eq!((theirs.action, theirs.rounds), (Action::Guest, Some(7)));
        assert_eq!(
            (theirs.size, &theirs.clocks[..]),
            (Size::Full, &[Clock::Wall][..])
        );
        assert_eq!(theirs.cases(theirs.parts[0]).len(), 1);
    }

    #[test]
    fn bad_input_is_named() {
        for (line, cause) in [
            (
                "--only ext4,ext5",
                "no part is called 'ext5'; there are: cycles smp ext4 ",
            ),
            ("--only ext4 --cases mkstemp", "no case matches 'mkstemp'"),
            (
                "--clock sun",
                "--clock takes cycles or instructions or wall, not 'sun'",
            ),
            ("--rounds 1", "from 2 to 1000, not '1'"),
            ("--size", "--size needs a value"),
            ("--trace t --clock wall", "on the cycles clock only"),
            ("--trace t --only ext4", "takes the place of --only"),
            ("--trace t check", "no action but run"),
            ("--fast", "unknown argument '--fast'"),
        ] {
            let message = parse(line).err().expect(line);
            assert!(message.contains(cause), "{line}: {message}");
        }
    }
}
