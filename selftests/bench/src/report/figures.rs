// SPDX-License-Identifier: GPL-2.0

//! Results, arranged by case.

use crate::{
    case::Size,
    error::Result,
    parts::{Part, PARTS},
    results::{Clock, Row, Sheet},
};
use std::{collections::BTreeSet, path::Path};

/// A case's rows on each clock.
#[derive(Clone, Copy)]
pub struct Figure<'a> {
    pub name: &'a str,
    pub cycles: Option<&'a Row>,
    pub instructions: Option<&'a Row>,
    pub wall: Option<&'a Row>,
}

impl<'a> Figure<'a> {
    /// One row of `sheet` alone.
    pub fn of(sheet: &Sheet, row: &'a Row) -> Self {
        let [cycles, instructions, wall] =
            Clock::ALL.map(|clock| (sheet.clock == clock).then_some(row));
        Self {
            name: &row.name,
            cycles,
            instructions,
            wall,
        }
    }
}

/// Sheets that are reported together, though they may come from separate runs.
#[derive(Default)]
pub struct Results {
    pub sheets: Vec<Sheet>,
}

impl Results {
    pub fn load(directory: &Path) -> Result<Self> {
        let mut sheets = Vec::new();
        for part in PARTS {
            for clock in Clock::ALL {
                sheets.extend(Sheet::load(directory, part.name, clock)?);
            }
        }
        Ok(Self { sheets })
    }

    pub fn load_some(directory: &Path) -> Result<Self> {
        let results = Self::load(directory)?;
        let refusal = format!("{} holds no results: run make bench", directory.display());
        (!results.sheets.is_empty())
            .then_some(results)
            .ok_or(refusal)
    }

    pub fn rows(&self) -> impl Iterator<Item = &Row> {
        self.sheets.iter().flat_map(|sheet| &sheet.rows)
    }

    /// Each row on `clock`, with its sheet.
    pub fn on(&self, clock: Clock) -> impl Iterator<Item = (&Sheet, &Row)> {
        let sheets = self.sheets.iter().filter(move |sheet| sheet.clock == clock);
        sheets.flat_map(|sheet| sheet.rows.iter().map(move |row| (sheet, row)))
    }

    pub fn row(&self, name: &str, clock: Clock) -> Option<&Row> {
        let mut rows = self.on(clock).map(|(_, row)| row);
        rows.find(|row| row.name == name)
    }

    /// In the order of the part's cases, and then any rows of cases that it no longer has.
    pub fn figures(&self, part: &Part) -> Vec<Figure<'_>> {
        let figure = |name: &String| {
            let row = |clock| self.row(name, clock).filter(|_| part.venue.has(clock));
            let [cycles, instructions, wall] = Clock::ALL.map(row);
            Some(Figure {
                name: &cycles.or(instructions).or(wall)?.name,
                cycles,
                instructions,
                wall,
            })
        };
        let mut names = Vec::from_iter(part.cases(Size::Default).into_iter().map(|case| case.name));
        let sheets = self.sheets.iter().filter(|sheet| sheet.part == part.name);
        for row in sheets.flat_map(|sheet| &sheet.rows) {
            if !names.contains(&row.name) {
                names.push(row.name.clone());
            }
        }
        names.iter().filter_map(figure).collect()
    }

    /// Results that can still be read, though nothing measures them now.
    pub fn hit_path_figures(&self) -> Vec<Figure<'_>> {
        let rows = self.on(Clock::Wall).filter(|at| at.0.part == "cycles");
        rows.map(|(sheet, row)| Figure::of(sheet, row)).collect()
    }

    pub fn all_figures(&self) -> Vec<Figure<'_>> {
        PARTS.iter().flat_map(|part| self.figures(part)).collect()
    }

    pub fn legend(&self) -> String {
        let notes = [
            (Clock::Cycles, "The control is unloaded ÷ unloaded. Cycles leave out entering the kernel and copying the path.\n"),
            (Clock::Instructions, "Instructions are counted by the emulator, and are blind to cache misses: they are not a latency.\n"),
        ];
        let is_used = |clock: Clock| self.sheets.iter().any(|sheet| sheet.clock == clock);
        let notes = notes.iter().filter(|note| is_used(note.0));
        "Each pair is unloaded → loaded, and each ratio is loaded ÷ unloaded, with its 95% interval.\n"
            .to_owned()
            + &String::from_iter(notes.map(|note| note.1))
    }

    /// What was measured, and on what.
    pub fn origin(&self) -> String {
        let list = |items: BTreeSet<&str>| Vec::from_iter(items).join("; ");
        format!(
            "Machine: {}. Commit: {}. Size: {}.\n",
            list(self.sheets.iter().map(|sheet| &*sheet.machine).collect()),
            list(self.rows().map(|row| row.commit.as_str()).collect()),
            list(self.rows().map(|row| row.size.as_str()).collect()),
        )
    }
}

#[cfg(test)]
pub mod tests {
    use super::*;
    use crate::{case::Case, results::tests::row};

    pub fn all_cases() -> impl Iterator<Item = Case> {
        PARTS.iter().flat_map(|part| part.cases(Size::Default))
    }

    /// Every case, at half the cost when loaded.
    pub fn complete() -> Results {
        let mut sheets = Vec::new();
        for part in PARTS {
            for clock in Clock::ALL.into_iter().filter(|&on| part.venue.has(on)) {
                let mut cases = part.cases(Size::Default);
                cases.retain(|case| case.runs_on(clock));
                let rows = cases.iter().map(|case| Row {
                    unit: case.unit,
                    ..row(&case.name, &[2000.0; 3], &[1000.0; 3])
                });
                sheets.push(Sheet::new(part.name, clock, "m".into(), rows.collect()));
            }
        }
        Results { sheets }
    }
}
