// SPDX-License-Identifier: GPL-2.0

//! Refreshing docs/performance.md. What lies between `<!-- NAME -->` and `<!-- end -->` is made here.

use super::{charts, table::*, Figure, Results};
use crate::{
    parts::{Part, PARTS},
    results::write_file,
    Result,
};
use std::{fs, path::Path};

const END: &str = "<!-- end -->";

/// The cases that `is_wanted`, as a list with a line for each part.
fn listed(results: &Results, is_wanted: impl Fn(&Figure) -> bool) -> String {
    let line = |part| {
        let figures = results.figures(part).into_iter().filter(&is_wanted);
        let titles: Vec<_> = figures.filter_map(|figure| TITLE.1(&figure)).collect();
        (!titles.is_empty()).then(|| format!("- **{}:** {}\n", part.title, titles.join("; ")))
    };
    let list: String = PARTS.iter().filter_map(line).collect();
    if list.is_empty() {
        "None.\n".into()
    } else {
        list
    }
}

fn table(results: &Results, part: &Part) -> String {
    match &results.figures(part)[..] {
        [] => format!("Not measured: `make bench ONLY={}`.\n", part.name),
        figures => render(figures, TITLE, &DETAILS),
    }
}

/// The rows of the table in `text`, and how many clocks it has.
fn extent(text: &str) -> [usize; 2] {
    let rows: Vec<_> = text.lines().filter(|line| line.starts_with('|')).collect();
    let clocks = |head: &&str| {
        [INSTRUCTIONS.0, WALL.0]
            .iter()
            .filter(|name| head.contains(**name))
            .count()
    };
    [rows.len(), rows.first().map_or(0, clocks)]
}

fn block(results: &Results, name: &str) -> Result<String> {
    let has_lost = |figure: &Figure| {
        let ratio = figure
            .instructions
            .or(figure.wall)
            .and_then(|row| row.ratio());
        ratio.is_some_and(|ratio| ratio.low > 1.0 && ratio.estimate > 1.01)
    };
    match (name, PARTS.iter().find(|part| part.name == name)) {
        (_, Some(part)) => Ok(table(results, part)),
        ("origin", _) => Ok(results.origin()),
        ("losses", _) => Ok(listed(results, has_lost)),
        _ => Err(format!("there is no block called '{name}'")),
    }
}

fn refresh(results: &Results, page: &str) -> Result<String> {
    let (mut lines, mut fresh) = (page.lines(), String::new());
    while let Some(line) = lines.next() {
        fresh += &format!("{line}\n");
        if let Some(name) = line
            .strip_prefix("<!-- ")
            .and_then(|rest| rest.strip_suffix(" -->"))
        {
            let length = lines.clone().position(|line| line == END);
            let length = length.ok_or(format!("{line} has no {END}"))?;
            let old: Vec<_> = lines.by_ref().take(length + 1).collect();
            let new = block(results, name)?;
            let ([rows, clocks], [old_rows, old_clocks]) = (extent(&new), extent(&old.join("\n")));
            if rows < old_rows || clocks < old_clocks {
                return Err(format!(
                    "it has figures that the results lack: run make bench ONLY={name}, or delete them"
                ));
            }
            fresh += &format!("\n{new}\n{END}\n");
        }
    }
    Ok(fresh)
}

pub fn update(results: &Path, docs: &Path) -> Result<()> {
    let results = Results::load(results)?;
    let path = docs.join("performance.md");
    let page = fs::read_to_string(&path).map_err(|error| error.to_string());
    let page = page.and_then(|page| refresh(&results, &page));
    write_file(
        &path,
        &page.map_err(|cause| format!("{}: {cause}", path.display()))?,
    )?;
    charts::write(&results, &docs.join("images"))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::report::tests::complete;

    #[test]
    fn only_the_blocks_change() {
        let page = refresh(&complete(), "a\n<!-- losses -->\nold\n<!-- end -->\nb\n").unwrap();
        assert_eq!(page, "a\n<!-- losses -->\n\nNone.\n\n<!-- end -->\nb\n");
        assert_eq!(refresh(&complete(), &page).unwrap(), page);
    }

    #[test]
    fn a_loss_is_listed() {
        let mut results = complete();
        results.sheets[0].rows[0].loaded = vec![2100.0; 3];
        assert!(block(&results, "losses").unwrap().contains("ext4.stat.1"));
    }

    #[test]
    fn a_broken_page_is_refused() {
        let error = |page| refresh(&complete(), page).unwrap_err();
        assert_eq!(
            error("<!-- ext4 -->\ntext\n"),
            "<!-- ext4 --> has no <!-- end -->"
        );
        assert_eq!(
            error("<!-- ext5 -->\n<!-- end -->\n"),
            "there is no block called 'ext5'"
        );
    }

    #[test]
    fn a_partial_run_takes_no_figures_away() {
        let empty = "<!-- ext4 -->\n<!-- end -->\n";
        assert!(refresh(&Results::default(), empty)
            .unwrap()
            .contains("Not measured"));
        let page = refresh(&complete(), empty).unwrap();
        let mut one_clock = complete();
        one_clock.sheets.remove(1);
        for results in [one_clock, Results::default()] {
            assert!(refresh(&results, &page).unwrap_err().contains("ONLY=ext4"));
        }
    }
}
