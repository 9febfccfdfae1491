// SPDX-License-Identifier: GPL-2.0

//! Turning results into tables and charts.

pub mod cells;
mod charts;
pub mod docs;
mod svg;
mod table;
mod targets;

use crate::{
    case::{Case, Size},
    parts::{Part, PARTS},
    results::{write_file, Clock, Row, Sheet},
    Result,
};
use std::{collections::BTreeSet, path::Path};
use table::*;

const LEGEND: &str = "\
Each pair is unloaded → loaded, and each ratio is loaded ÷ unloaded, with its 95% interval.
Instructions are counted by the emulator, and are blind to cache misses: they are not a latency.
";

fn all_cases() -> impl Iterator<Item = Case> {
    PARTS.iter().flat_map(|part| part.cases(Size::Default))
}

/// A case's rows on both clocks.
#[derive(Clone, Copy)]
struct Figure<'a> {
    name: &'a str,
    instructions: Option<&'a Row>,
    wall: Option<&'a Row>,
}

impl Figure<'_> {
    fn verdicts(&self) -> Vec<targets::Verdict> {
        self.instructions.map(targets::verdicts).unwrap_or_default()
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
            for clock in Clock::BOTH {
                sheets.extend(Sheet::load(directory, part.name, clock)?);
            }
        }
        Ok(Self { sheets })
    }

    fn rows(&self) -> impl Iterator<Item = &Row> {
        self.sheets.iter().flat_map(|sheet| &sheet.rows)
    }

    fn row(&self, name: &str, clock: Clock) -> Option<&Row> {
        let sheets = self
            .sheets
            .iter()
            .filter(|sheet| sheet.clock == clock.name());
        sheets
            .flat_map(|sheet| &sheet.rows)
            .find(|row| row.name == name)
    }

    /// In the order of the part's cases.
    fn figures(&self, part: &Part) -> Vec<Figure<'_>> {
        let figure = |case: &Case| {
            let [instructions, wall] = Clock::BOTH.map(|clock| self.row(&case.name, clock));
            let name = &instructions.or(wall)?.name;
            Some(Figure {
                name,
                instructions,
                wall,
            })
        };
        part.cases(Size::Default)
            .iter()
            .filter_map(figure)
            .collect()
    }

    fn all_figures(&self) -> Vec<Figure<'_>> {
        PARTS.iter().flat_map(|part| self.figures(part)).collect()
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

    fn score(&self) -> String {
        let verdicts: Vec<_> = self
            .all_figures()
            .iter()
            .flat_map(Figure::verdicts)
            .collect();
        let met = verdicts.iter().filter(|verdict| verdict.is_met()).count();
        let score = format!("Targets: {met} met, {} missed", verdicts.len() - met);
        match targets::count() - verdicts.len() {
            0 => score + ".\n",
            rest => format!("{score}, {rest} not measured.\n"),
        }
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
        "\nLMBench's lat_syscall on ext4, without and with pathcache\n\n{table}\n{LEGEND}{}",
        results.origin()
    )
}

/// A table for each part, and then one of the targets.
pub fn text(results: &Results) -> String {
    if results.sheets.is_empty() {
        return String::new();
    }
    let mut text = String::new();
    for part in PARTS {
        let figures = results.figures(part);
        if !figures.is_empty() {
            text += &format!(
                "\n## {}\n\n{}",
                part.title,
                render(&figures, NAME, &DETAILS)
            );
        }
    }
    let mut judged = results.all_figures();
    judged.retain(|figure| !figure.verdicts().is_empty());
    if !judged.is_empty() {
        text += &format!(
            "\n## Targets\n\n{}",
            render(&judged, NAME, &[TITLE, INSTRUCTIONS, RATIO, TARGET])
        );
        text += "\nA question mark means that the target lies inside the interval.";
    }
    format!("{text}\n{LEGEND}{}{}", results.origin(), results.score())
}

/// Writes report.md and the charts in `directory`.
pub fn write_files(results: &Results, directory: &Path) -> Result<()> {
    write_file(&directory.join("report.md"), &text(results))?;
    charts::write(results, directory)
}

/// Does that for the results in `directory`, and returns the report.
pub fn write(directory: &Path) -> Result<String> {
    let results = Results::load(directory)?;
    if results.sheets.is_empty() {
        return Err(format!(
            "{} holds no results: run make bench",
            directory.display()
        ));
    }
    write_files(&results, directory).map(|()| text(&results))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::results::tests::row;

    /// Every case, at half the cost when loaded.
    pub fn complete() -> Results {
        let mut results = Results::default();
        for part in PARTS {
            for clock in Clock::BOTH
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
        let score = format!(
            "Targets: 0 met, 2 missed, {} not measured.\n",
            targets::count() - 2
        );
        assert!(text(&results).ends_with(&score));
    }

    #[test]
    fn a_whole_run_judges_every_target() {
        assert!(text(&complete()).ends_with(" missed.\n"));
    }

    #[test]
    fn names_are_unique() {
        let names: BTreeSet<_> = all_cases().map(|case| case.name).collect();
        assert_eq!(names.len(), all_cases().count());
    }
}
