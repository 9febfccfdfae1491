// SPDX-License-Identifier: GPL-2.0

//! Samples, and the JSON files that hold them: `PART.CLOCK.json`, each a [`Sheet`].

use crate::{
    error::Result,
    statistics::{self, Interval},
};
use serde::{Deserialize, Serialize};
use std::{
    collections::BTreeMap,
    fs, io,
    path::{Path, PathBuf},
};

/// Changes when a field is removed or changes its meaning.
const FORMAT: u32 = 1;

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Clock {
    /// The host's time-stamp counter, read inside User-Mode Linux.
    Cycles,
    /// A guest's nanosecond is one instruction.
    Instructions,
    Wall,
}

impl Clock {
    pub const ALL: [Self; 3] = [Self::Cycles, Self::Instructions, Self::Wall];

    pub fn name(self) -> &'static str {
        match self {
            Self::Cycles => "cycles",
            Self::Instructions => "instructions",
            Self::Wall => "wall",
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize)]
pub enum Unit {
    /// For one operation, on the file's clock.
    #[default]
    Nanoseconds,
    /// Of the host's time-stamp counter.
    Cycles,
    TimesTheLimit,
    Percent,
}

impl Unit {
    /// What stands for the samples of one side.
    pub fn centre(self, samples: &[f64]) -> Option<Interval> {
        match self {
            Self::Nanoseconds => statistics::geometric_mean(samples),
            Self::Cycles => statistics::trimmed(samples),
            _ => statistics::mean(samples),
        }
    }
}

pub type Counts = BTreeMap<String, i64>;

/// The samples of one case on one clock.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
pub struct Row {
    pub name: String,
    pub title: String,
    pub unit: Unit,
    /// The checkout that was measured.
    pub commit: String,
    pub size: String,
    /// One sample a round without the module; in the `shim` part, on the pristine kernel.
    pub unloaded: Vec<f64>,
    /// The same rounds' samples with the module; in the `shim` part, on the patched kernel.
    pub loaded: Vec<f64>,
    /// On the cycles clock, the same rounds' second samples without the module.
    #[serde(default)]
    pub control: Vec<f64>,
    /// How far the module's counters moved in all the loaded samples, or in one turn of a replay.
    pub counters: Counts,
    /// Its memory gauges after the last one.
    pub gauges: Counts,
}

impl Row {
    pub fn new(name: &str, title: &str, unit: Unit) -> Self {
        Self {
            name: name.into(),
            title: title.into(),
            unit,
            ..Self::default()
        }
    }

    /// Loaded ÷ unloaded, if this is a cost with two sides.
    pub fn ratio(&self) -> Option<Interval> {
        match self.unit {
            Unit::Nanoseconds => statistics::ratio(&self.loaded, &self.unloaded),
            Unit::Cycles => statistics::trimmed_ratio(&self.loaded, &self.unloaded),
            _ => None,
        }
    }

    /// Unloaded ÷ unloaded, which only noise moves from 1.
    pub fn control_ratio(&self) -> Option<Interval> {
        statistics::trimmed_ratio(&self.control, &self.unloaded)
    }

    /// A line for each counter and gauge.
    pub fn counts(&self) -> String {
        let line = |(name, count)| format!("{count:>24}  {name}\n");
        self.counters.iter().chain(&self.gauges).map(line).collect()
    }

    /// The share of `PREFIXhits` in that and `PREFIXmisses`, if there were any.
    pub fn hit_rate(&self, prefix: &str) -> Option<f64> {
        let count = |name| self.counters.get(&format!("{prefix}{name}"));
        let [hits, misses] = ["hits", "misses"].map(|name| *count(name).unwrap_or(&0) as f64);
        (hits + misses > 0.0).then(|| hits / (hits + misses))
    }
}

#[derive(Deserialize)]
struct Version {
    format: u32,
}

/// The results of one part on one clock.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct Sheet {
    format: u32,
    pub part: String,
    pub clock: Clock,
    /// The host's processor, and how it ran the guest.
    pub machine: String,
    pub rows: Vec<Row>,
}

fn path(directory: &Path, part: &str, clock: Clock) -> PathBuf {
    directory.join(format!("{part}.{}.json", clock.name()))
}

pub fn json(value: &impl Serialize) -> String {
    serde_json::to_string(value).expect("keys that are strings")
}

/// Writes a file and the directories above it.
pub fn write_file(path: &Path, text: &str) -> Result<()> {
    let made = path.parent().map_or(Ok(()), fs::create_dir_all);
    made.and_then(|()| fs::write(path, text))
        .map_err(|error| format!("cannot write {}: {error}", path.display()))
}

impl Sheet {
    pub fn new(part: &str, clock: Clock, machine: String, rows: Vec<Row>) -> Self {
        Self {
            format: FORMAT,
            part: part.into(),
            clock,
            machine,
            rows,
        }
    }

    fn parse(text: &str) -> Result<Self> {
        let malformed = |error| format!("not a results file: {error}");
        let Version { format } = serde_json::from_str(text).map_err(malformed)?;
        match format {
            FORMAT => serde_json::from_str(text).map_err(malformed),
            other => Err(format!(
                "its format is {other}, and this program reads {FORMAT}"
            )),
        }
    }

    /// The sheet that `directory` holds for a part and a clock, if any.
    pub fn load(directory: &Path, part: &str, clock: Clock) -> Result<Option<Self>> {
        let path = path(directory, part, clock);
        let sheet = match fs::read_to_string(&path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
            Err(error) => Err(error.to_string()),
            Ok(text) => Self::parse(&text).map(Some),
        };
        sheet.map_err(|cause| format!("{}: {cause}", path.display()))
    }

    pub fn save(&self, directory: &Path) -> Result<()> {
        let text = json(self).replace("{\"name\"", "\n{\"name\"") + "\n";
        write_file(&path(directory, &self.part, self.clock), &text)
    }

    /// Adds the rows of `older` that were not measured again, if it is from the same machine.
    pub fn inherit(&mut self, mut older: Self) {
        if older.machine == self.machine {
            let is_new = |name: &str| self.rows.iter().any(|row| row.name == name);
            older.rows.retain(|old| !is_new(&old.name));
            self.rows.append(&mut older.rows);
        }
    }
}

#[cfg(test)]
pub mod tests {
    use super::*;

    pub fn row(name: &str, unloaded: &[f64], loaded: &[f64]) -> Row {
        Row {
            unloaded: unloaded.into(),
            loaded: loaded.into(),
            counters: [("hits".into(), 99), ("misses".into(), 1)].into(),
            ..Row::new(name, &format!("\"{name}\" ÷"), Unit::Nanoseconds)
        }
    }

    fn sheet(machine: &str, rows: &[Row]) -> Sheet {
        Sheet::new("ext4", Clock::Wall, machine.into(), rows.into())
    }

    #[test]
    fn a_sheet_survives_json() {
        let sheet = sheet("m", &[row("a", &[1.5, 3e17], &[1e-7, 1213.0 / 3.0])]);
        assert_eq!(Sheet::parse(&json(&sheet)), Ok(sheet));
    }

    #[test]
    fn another_format_is_refused() {
        let message = Sheet::parse(r#"{"format":2,"rows":{"a":[1]}}"#).unwrap_err();
        assert!(message.starts_with("its format is 2"), "{message}");
        let message = Sheet::parse("[").unwrap_err();
        assert!(message.starts_with("not a results file"), "{message}");
    }

    #[test]
    fn new_rows_replace_old_ones_and_keep_the_rest() {
        let (old, kept) = (row("a", &[1.0], &[1.0]), row("b", &[2.0], &[2.0]));
        let new = row("a", &[3.0], &[3.0]);
        let mut merged = sheet("m", std::slice::from_ref(&new));
        merged.inherit(sheet("another", std::slice::from_ref(&kept)));
        assert_eq!(merged.rows.len(), 1);
        merged.inherit(sheet("m", &[old, kept.clone()]));
        assert_eq!(merged.rows, [new, kept]);
    }

    #[test]
    fn a_hit_rate_needs_events() {
        assert_eq!(row("a", &[], &[]).hit_rate(""), Some(0.99));
        assert_eq!(row("a", &[], &[]).hit_rate("listing_"), None);
    }
}
