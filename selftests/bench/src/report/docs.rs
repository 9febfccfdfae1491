// SPDX-License-Identifier: GPL-2.0

//! Refreshing docs/performance.md. What lies between `<!-- NAME -->` and `<!-- end -->` is made here.

use super::{charts, table::*, Figure, Results};
use crate::{
    case::Size,
    parts::PARTS,
    results::{write_file, Clock},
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

fn block(results: &Results, name: &str) -> Result<String> {
    let has_missed = |figure: &Figure| figure.verdicts().iter().any(|verdict| !verdict.is_met());
    let has_lost = |figure: &Figure| {
        let ratio = figure
            .instructions
            .or(figure.wall)
            .and_then(|row| row.ratio());
        ratio.is_some_and(|ratio| ratio.low > 1.0 && ratio.estimate > 1.01)
    };
    match (name, PARTS.iter().find(|part| part.name == name)) {
        (_, Some(part)) => Ok(render(&results.figures(part), TITLE, &DETAILS)),
        ("origin", _) => Ok(results.origin()),
        ("missed", _) => Ok(format!(
            "{}\n{}",
            results.score(),
            listed(results, has_missed)
        )),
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
            lines
                .find(|&line| line == END)
                .ok_or(format!("{line} has no {END}"))?;
            fresh += &format!("\n{}\n{END}\n", block(results, name)?);
        }
    }
    Ok(fresh)
}

/// A partial run must not take figures out of the page.
fn check_complete(results: &Results) -> Result<()> {
    for part in PARTS {
        for clock in Clock::BOTH
            .into_iter()
            .filter(|&clock| part.venue.has(clock))
        {
            let mut cases = part
                .cases(Size::Default)
                .into_iter()
                .filter(|case| case.runs_on(clock));
            if let Some(case) = cases.find(|case| results.row(&case.name, clock).is_none()) {
                let (clock, part) = (clock.name(), part.name);
                return Err(format!(
                    "{} has no result: run make bench ONLY={part} CLOCK={clock}",
                    case.name
                ));
            }
        }
    }
    Ok(())
}

pub fn update(results: &Path, docs: &Path) -> Result<()> {
    let results = Results::load(results)?;
    check_complete(&results)?;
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
    fn a_partial_run_is_refused() {
        let mut results = complete();
        assert_eq!(check_complete(&results), Ok(()));
        results.sheets.remove(1);
        assert!(check_complete(&results)
            .unwrap_err()
            .ends_with("ONLY=ext4 CLOCK=wall"));
    }
}
