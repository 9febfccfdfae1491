// SPDX-License-Identifier: GPL-2.0

//! Turning results into tables and charts.

pub mod cells;
mod charts;
pub mod docs;
pub mod figures;
mod paper;
pub mod svg;
mod table;

use crate::{error::Result, parts::PARTS, results::write_file};
use figures::Results;
use std::path::Path;
use table::*;

const HIT_PATH_TITLE: &str = "The hit path alone, compiled for the host";

pub fn demo(results: &Results) -> String {
    let columns = [INSTRUCTIONS, RATIO, WALL, WALL_RATIO, HITS];
    let table = render(&results.all_figures(), TITLE, &columns);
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
    for (file, chart) in charts::all(results) {
        write_file(&directory.join(file), &chart)?;
    }
    Ok(())
}

/// Does that for the results in `directory`, and returns the report.
pub fn write(directory: &Path) -> Result<String> {
    let results = Results::load_some(directory)?;
    write_files(&results, directory).map(|()| text(&results))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::results::{tests::row, Clock, Row, Sheet};
    use figures::tests::all_cases;
    use std::collections::BTreeSet;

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
