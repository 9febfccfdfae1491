// SPDX-License-Identifier: GPL-2.0

//! Turning results into tables and charts.

pub mod cells;
mod charts;
pub mod docs;
mod paper;
pub mod svg;
mod table;

use crate::{
    case::Size,
    parts::{Part, PARTS},
    results::{write_file, Clock, Row, Sheet},
    Result,
};
use std::{collections::BTreeSet, path::Path};
use table::*;

/// The part and clock of results that can still be read, though nothing measures them now.
const HIT_PATH: (&str, Clock) = ("cycles", Clock::Wall);
const HIT_PATH_TITLE: &str = "The hit path alone, compiled for the host";

/// A case's rows on each clock.
#[derive(Clone, Copy)]
struct Figure<'a> {
    name: &'a str,
    cycles: Option<&'a Row>,
    instructions: Option<&'a Row>,
    wall: Option<&'a Row>,
}

impl<'a> Figure<'a> {
    /// One row of `sheet` alone.
    fn of(sheet: &Sheet, row: &'a Row) -> Self {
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

    fn load_some(directory: &Path) -> Result<Self> {
        let results = Self::load(directory)?;
        if results.sheets.is_empty() {
            return Err(format!(
                "{} holds no results: run make bench",
                directory.display()
            ));
        }
        Ok(results)
    }

    fn rows(&self) -> impl Iterator<Item = &Row> {
        self.sheets.iter().flat_map(|sheet| &sheet.rows)
    }

    pub fn row(&self, name: &str, clock: Clock) -> Option<&Row> {
        let sheets = self.sheets.iter().filter(|sheet| sheet.clock == clock);
        sheets
            .flat_map(|sheet| &sheet.rows)
            .find(|row| row.name == name)
    }

    /// In the order of the part's cases, and then any rows of cases that it no longer has.
    fn figures(&self, part: &Part) -> Vec<Figure<'_>> {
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

    fn hit_path_figures(&self) -> Vec<Figure<'_>> {
        let is_hit_path = |sheet: &&Sheet| sheet.part == HIT_PATH.0 && sheet.clock == HIT_PATH.1;
        let sheets = self.sheets.iter().filter(is_hit_path);
        sheets
            .flat_map(|sheet| sheet.rows.iter().map(|row| Figure::of(sheet, row)))
            .collect()
    }

    fn all_figures(&self) -> Vec<Figure<'_>> {
        PARTS.iter().flat_map(|part| self.figures(part)).collect()
    }

    fn legend(&self) -> String {
        let notes = [
            (Clock::Cycles, "The control is unloaded ÷ unloaded. Cycles leave out entering the kernel and copying the path.\n"),
            (Clock::Instructions, "Instructions are counted by the emulator, and are blind to cache misses: they are not a latency.\n"),
        ];
        let is_used = |clock: Clock| self.sheets.iter().any(|sheet| sheet.clock == clock);
        let notes = notes
            .into_iter()
            .filter(|note| is_used(note.0))
            .map(|note| note.1);
        "Each pair is unloaded → loaded, and each ratio is loaded ÷ unloaded, with its 95% interval.\n"
            .to_owned()
            + &String::from_iter(notes)
    }

    /// What was measured, and on what.
    fn origin(&self) -> String {
        let list = |items: BTreeSet<&str>| Vec::from_iter(items).join("; ");
        format!(
            "Machine: {}. Commit: {}. Size: {}.\n",
            list(
                self.sheets
                    .iter()
                    .map(|sheet| sheet.machine.as_str())
                    .collect()
            ),
            list(self.rows().map(|row| row.commit.as_str()).collect()),
            list(self.rows().map(|row| row.size.as_str()).collect()),
        )
    }
}

/// One line about a row that has just arrived.
pub fn progress(row: &Row) -> String {
    let ratio = row.ratio().map(|ratio| format!("{:.3}", ratio.estimate));
    format!("{:<32} {}", row.name, ratio.unwrap_or_default())
        .trim_end()
        .into()
}

pub fn demo(results: &Results) -> String {
    let table = render(
        &results.all_figures(),
        TITLE,
        &[INSTRUCTIONS, RATIO, WALL, WALL_RATIO, HITS],
    );
    format!(
        "\nLMBench's lat_syscall on ext4, without and with pathcache\n\n{table}\n{}{}",
        results.legend(),
        results.origin()
    )
}

/// A table for each part.
pub fn text(results: &Results) -> String {
    if results.sheets.is_empty() {
        return String::new();
    }
    let parts = PARTS.iter().map(|part| (part.title, results.figures(part)));
    let mut text = String::new();
    for (title, figures) in parts.chain([(HIT_PATH_TITLE, results.hit_path_figures())]) {
        if !figures.is_empty() {
            text += &format!("\n## {title}\n\n{}", render(&figures, NAME, &DETAILS));
        }
    }
    format!("{text}\n{}{}", results.legend(), results.origin())
}

/// Writes report.md and the charts in `directory`.
pub fn write_files(results: &Results, directory: &Path) -> Result<()> {
    write_file(&directory.join("report.md"), &text(results))?;
    charts::write(results, directory)
}

/// Does that for the results in `directory`, and returns the report.
pub fn write(directory: &Path) -> Result<String> {
    let results = Results::load_some(directory)?;
    write_files(&results, directory).map(|()| text(&results))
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
        let mut results = Results::default();
        for part in PARTS {
            for clock in Clock::ALL
                .into_iter()
                .filter(|&clock| part.venue.has(clock))
            {
                let cases = part
                    .cases(Size::Default)
                    .into_iter()
                    .filter(|case| case.runs_on(clock));
                let rows = cases.map(|case| Row {
                    unit: case.unit,
                    ..row(&case.name, &[2000.0; 3], &[1000.0; 3])
                });
                results
                    .sheets
                    .push(Sheet::new(part.name, clock, "m".into(), rows.collect()));
            }
        }
        results
    }

    #[test]
    fn separate_runs_share_a_table() {
        let sheet = |clock, rows| Sheet::new("ext4", clock, "m".into(), rows);
        let half = |name| row(name, &[2000.0; 2], &[1000.0; 2]);
        let sheets = vec![
            sheet(Clock::Wall, vec![half("ext4.stat.16"), half("ext4.stat.2")]),
            sheet(Clock::Instructions, vec![half("ext4.stat.16")]),
        ];
        let results = Results { sheets };
        assert_eq!(
            render(
                &results.all_figures(),
                NAME,
                &[INSTRUCTIONS, WALL, LISTING_HITS, HITS]
            ),
            "\
| Case         | Instructions  | Wall time      | Lookup hits |
| ------------ | ------------- | -------------- | ----------- |
| ext4.stat.2  |               | 2.00 → 1.00 µs | 99%         |
| ext4.stat.16 | 2,000 → 1,000 | 2.00 → 1.00 µs | 99%         |
"
        );
    }

    /// The files are as version 0.1.0 wrote them.
    #[test]
    fn released_results_open_whole() {
        let stored = Path::new(env!("CARGO_MANIFEST_DIR")).join("released");
        let mut results = Results::load(&stored).unwrap();
        assert_eq!((results.sheets.len(), results.rows().count()), (3, 11));
        let old = text(&results);
        for row in results.rows() {
            assert!(old.contains(&format!("| {} ", row.name)), "{old}");
        }
        let hit_path = &old[old.find(HIT_PATH_TITLE).unwrap()..old.find("\nEach pair").unwrap()];
        assert_eq!(hit_path.matches(" cycles (").count(), 9, "{old}");

        // A new case of the same name is another measurement, in another table.
        let new = Row {
            unit: crate::results::Unit::Cycles,
            ..row("cycles.hot.8", &[2000.0; 2], &[1000.0; 2])
        };
        results
            .sheets
            .push(Sheet::new("cycles", Clock::Cycles, "m".into(), vec![new]));
        let both = text(&results);
        assert!(both.contains(hit_path), "{both}");
        assert!(
            both.contains("| cycles.hot.8 | 2,000 → 1,000 | 0.500 (0.500–0.500) | 99% "),
            "{both}"
        );
    }

    #[test]
    fn a_row_that_no_case_makes_is_still_reported() {
        let rows = vec![row("ext4.gone", &[2.0; 2], &[1.0; 2])];
        let sheets = vec![Sheet::new("ext4", Clock::Wall, "m".into(), rows)];
        assert!(text(&Results { sheets }).contains("| ext4.gone "));
    }

    #[test]
    fn names_are_unique() {
        let names: BTreeSet<_> = all_cases().map(|case| case.name).collect();
        assert_eq!(names.len(), all_cases().count());
    }
}
