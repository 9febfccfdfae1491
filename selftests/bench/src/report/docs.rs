// SPDX-License-Identifier: GPL-2.0

//! Refreshing docs/performance.md and its charts.
//!
//! The table between `<!-- WORD... -->` and `<!-- end -->` is made here. Each word is a pattern as for
//! `--cases`, and after `worst:` it stands for only the case with the highest ratio. A table is left
//! as it is unless the results have all of its cases. One that is not of the default kernel begins
//! with the name of its own, as in `on:7.3`.

use super::{
    charts,
    figures::{Figure, Results},
    table::*,
};
use crate::{
    case::Size,
    error::Result,
    parts::PARTS,
    results::{write_file, Clock, Row, Sheet},
    target::Target,
    words::matches,
};
use std::{fs, path::Path};

const END: &str = "<!-- end -->";

/// The names that match, each with the clock that it is published on.
fn cases(pattern: &str) -> Vec<(String, Clock)> {
    let mut found = Vec::new();
    for part in PARTS {
        let clock = Clock::ALL.into_iter().find(|&clock| part.venue.has(clock));
        let names = part.cases(Size::Default).into_iter().map(|case| case.name);
        let names = names.filter(|name| matches(name, pattern));
        found.extend(names.map(|name| (name, clock.expect("a clock"))));
    }
    found
}

/// A sheet for each row that `word` stands for, unless the results lack one.
fn select(results: &Results, word: &str) -> Result<Option<Vec<Sheet>>> {
    let worst = word.strip_prefix("worst:");
    let cases = cases(worst.unwrap_or(word));
    if cases.is_empty() {
        return Err(format!("no case matches '{word}'"));
    }
    let alone = |(name, clock): &(String, Clock)| {
        let (sheet, row) = results.on(*clock).find(|(_, row)| row.name == *name)?;
        let (machine, rows) = (sheet.machine.clone(), vec![row.clone()]);
        Some(Sheet::new(&sheet.part, *clock, machine, rows))
    };
    let Some(mut sheets) = cases.iter().map(alone).collect::<Option<Vec<_>>>() else {
        return Ok(None);
    };
    if worst.is_some() {
        let ratio = |sheet: &Sheet| Row::ratio(&sheet.rows[0]).map_or(0.0, |ratio| ratio.estimate);
        sheets.sort_by(|one, other| ratio(other).total_cmp(&ratio(one)));
        sheets.truncate(1);
        sheets[0].rows[0].title += &format!(" (the worst of {})", cases.len());
    }
    Ok(Some(sheets))
}

/// The table for `words`, and where its figures come from.
fn block(results: &Results, words: &str) -> Result<Option<String>> {
    let selected = words.split(' ').map(|word| select(results, word));
    let selected = selected.collect::<Result<Vec<_>>>()?;
    let Some(selected) = selected.into_iter().collect::<Option<Vec<_>>>() else {
        return Ok(None);
    };
    let shown = Results {
        sheets: selected.concat(),
    };
    let sheets = shown.sheets.iter();
    let figures = Vec::from_iter(sheets.map(|sheet| Figure::of(sheet, &sheet.rows[0])));
    let columns = [
        CYCLES,
        CYCLES_RATIO,
        BRIEF_CONTROL,
        INSTRUCTIONS,
        BRIEF_RATIO,
        WALL,
        WALL_RATIO,
        PAPER,
    ];
    let table = compact(&figures, TITLE, &columns);
    Ok(Some(format!("{table}\n{}", shown.origin())))
}

/// The new page, and the words of the tables that were left as they are.
fn refresh<'a>(
    results: &Results,
    target: &Target,
    page: &'a str,
) -> Result<(String, Vec<&'a str>)> {
    let (mut lines, mut fresh, mut left) = (page.lines(), String::new(), Vec::new());
    while let Some(line) = lines.next() {
        fresh += &format!("{line}\n");
        let rest = line.strip_prefix("<!-- ");
        let words = rest.and_then(|rest| rest.strip_suffix(" -->"));
        let Some(words) = words else { continue };
        let length = lines.clone().position(|line| line == END);
        let length = length.ok_or(format!("{line} has no {END}"))?;
        let old = Vec::from_iter(lines.by_ref().take(length + 1));
        let named = words
            .strip_prefix("on:")
            .and_then(|rest| rest.split_once(' '));
        let is_ours = named.map_or(target.suffix.is_empty(), |(name, _)| name == target.name);
        let words = named.map_or(words, |(_, words)| words);
        fresh += &match block(results, words)?.filter(|_| is_ours) {
            Some(new) => format!("\n{new}\n{END}\n"),
            None => {
                left.extend(is_ours.then_some(words));
                old.join("\n") + "\n"
            }
        };
    }
    Ok((fresh, left))
}

/// Whether a chart has at least the points and bars of the one that it would replace.
fn covers(new: &str, old: &str) -> bool {
    let has_all = |mark| new.matches(mark).count() >= old.matches(mark).count();
    has_all("<circle") && has_all("<rect")
}

pub fn update(directory: &Path, target: &Target, docs: &Path) -> Result<()> {
    let results = Results::load_some(directory)?;
    let path = docs.join("performance.md");
    let in_page = |cause| format!("{}: {cause}", path.display());
    let page = fs::read_to_string(&path).map_err(|error| in_page(error.to_string()))?;
    let (fresh, left) = refresh(&results, target, &page).map_err(in_page)?;
    write_file(&path, &fresh)?;
    for words in left {
        let cases = words.replace("worst:", "").replace(' ', ",");
        println!("One table is unchanged, for want of: make bench CASES={cases}");
    }
    for (file, chart) in charts::all(&results) {
        let file = file.replace(".svg", &format!("{}.svg", target.suffix));
        let path = docs.join("images").join(&file);
        if fs::read_to_string(&path).map_or(page.contains(&file), |old| covers(&chart, &old)) {
            write_file(&path, &chart)?;
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::report::figures::tests::complete;
    use std::collections::HashMap;

    fn refresh<'a>(results: &Results, page: &'a str) -> Result<(String, Vec<&'a str>)> {
        super::refresh(results, &Target::default(), page)
    }

    #[test]
    fn a_kernels_results_go_only_into_its_own_tables() {
        let page = PAGE.replace("<!-- tmpfs", "<!-- on:7.3 tmpfs");
        let on = |name: &str, suffix: &str| {
            let mut target = Target::default();
            (target.name, target.suffix) = (name.into(), suffix.into());
            let (new, _) = super::refresh(&complete(), &target, &page).unwrap();
            ["old\n", "older\n"].map(|old| !new.contains(old))
        };
        assert_eq!(on("6.12", ""), [true, false]);
        assert_eq!(on("7.3", "-7.3"), [false, true]);
        assert_eq!(on("7.3-cloud", "-7.3-cloud"), [false, false]);
    }

    const PAGE: &str = "a
<!-- ext4.stat.8 -->
old
<!-- end -->
b
<!-- tmpfs.stat.8 cycles.hot.8 -->
older
<!-- end -->
";

    #[test]
    fn only_the_tables_that_have_all_their_results_change() {
        let mut results = complete();
        results.sheets.retain(|sheet| sheet.part != "cycles");
        let (page, left) = refresh(&results, PAGE).unwrap();
        let table = "
| Work | Instructions | Ratio | Paper |
|---|---|---|---|
| \"ext4.stat.8\" ÷ | 2,000 → 1,000 | 0.50 | 0.74 |

Machine: m. Commit: . Size: .

";
        assert_eq!(page, PAGE.replace("old\n", table));
        assert_eq!(left, ["tmpfs.stat.8 cycles.hot.8"]);
        assert_eq!(refresh(&results, &page).unwrap().0, page);
        assert!(!refresh(&complete(), PAGE).unwrap().0.contains("older"));
    }

    #[test]
    fn the_worst_case_stands_for_its_pattern() {
        let mut results = complete();
        results.sheets[0].rows[2].loaded = vec![2100.0; 3];
        let table = block(&results, "worst:cycles.hot").unwrap().unwrap();
        let row = "| \"cycles.hot.4\" ÷ (the worst of 5) | 2,000 → 2,100 | 1.050 (1.050–1.050) |";
        assert_eq!(table.lines().nth(2), Some(row));
        assert_eq!(table.lines().nth(3), Some(""));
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
            "no case matches 'ext5'"
        );
    }

    #[test]
    fn the_page_names_cases_that_exist() {
        let page = include_str!("../../../../docs/performance.md");
        assert!(refresh(&complete(), page).unwrap().1.is_empty());
    }

    #[test]
    fn a_chart_loses_no_points() {
        let mut fewer = complete();
        for sheet in &mut fewer.sheets {
            sheet.rows.remove(0);
        }
        let [few, all] =
            [fewer, complete()].map(|results| HashMap::<_, _>::from_iter(charts::all(&results)));
        for wanted in ["depth.svg", "programs.svg"] {
            let (few, all) = (&few[wanted], &all[wanted]);
            assert!(covers(all, all) && !covers(few, all), "{wanted}");
        }
    }
}
