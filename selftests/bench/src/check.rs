// SPDX-License-Identifier: GPL-2.0

//! Comparing a quick set of cases, on the instruction clock, with the ratios that were recorded.

use crate::{
    error::Result,
    host,
    options::Options,
    results::{write_file, Clock},
    statistics::{median, quotients},
};
use std::fs;

const HEADING: &str = "\
# Loaded ÷ unloaded on the instruction clock. \"make bench-check\" measures the cases that are named
# here, and with RECORD=1 writes their ratios anew.
";
const TOLERANCE: f64 = 0.03;

type Ratios = Vec<(String, f64)>;

fn parse(text: &str) -> Result<Ratios> {
    let ratio = |line: &str| {
        let (name, ratio) = line.split_once(' ')?;
        let ratio = ratio.trim().parse().ok();
        Some((
            name.into(),
            ratio.filter(|ratio: &f64| ratio.is_normal() && *ratio > 0.0)?,
        ))
    };
    let lines = text
        .lines()
        .filter(|line| !line.is_empty() && !line.starts_with('#'));
    let ratios =
        lines.map(|line| ratio(line).ok_or(format!("'{line}' is not a case and its ratio")));
    match ratios.collect::<Result<Ratios>>()? {
        ratios if ratios.is_empty() => Err("it names no case".into()),
        ratios => Ok(ratios),
    }
}

/// A table of the two, which name the same cases, and the cases that have regressed.
fn compare<'a>(recorded: &'a Ratios, measured: &Ratios) -> (String, Vec<&'a str>) {
    let mut table = format!("{:<28} Recorded    Now   Change\n", "Case");
    let mut regressed = Vec::new();
    for ((name, then), (_, now)) in recorded.iter().zip(measured) {
        let change = now / then - 1.0;
        table += &format!("{name:<28} {then:8.3} {now:6.3} {:+7.1}%", 100.0 * change);
        if change > TOLERANCE {
            table += "  REGRESSED";
            regressed.push(name.as_str());
        }
        table += "\n";
    }
    (table, regressed)
}

pub fn run(options: &Options) -> Result<()> {
    let file = format!("selftests/bench/ratios{}.txt", options.target.suffix);
    let text = fs::read_to_string(&file).map_err(|error| error.to_string());
    let in_file = |cause| format!("{file}: {cause}");
    let recorded = text.and_then(|text| parse(&text)).map_err(in_file)?;
    let options = Options {
        patterns: recorded.iter().map(|line| line.0.clone()).collect(),
        clocks: vec![Clock::Instructions],
        ..options.clone()
    };
    options.check_patterns().map_err(in_file)?;
    let results = host::results(&options)?;
    // Now and then the guest's own housekeeping falls into a round, so the median is taken.
    let measured = |(name, _): &(String, f64)| {
        let row = results.row(name, Clock::Instructions);
        let ratios = row.filter(|row| row.ratio().is_some());
        let ratios = ratios.and_then(|row| quotients(&row.loaded, &row.unloaded));
        let lacking = || in_file(format!("{name} has no ratio on the instruction clock"));
        Ok((name.clone(), median(ratios.ok_or_else(lacking)?)))
    };
    let measured = recorded.iter().map(measured).collect::<Result<Ratios>>()?;
    let (table, regressed) = compare(&recorded, &measured);
    print!("{table}");
    if options.record {
        let lines = measured
            .iter()
            .map(|(name, ratio)| format!("{name:<28} {ratio:.3}\n"));
        write_file(
            file.as_ref(),
            &(HEADING.to_owned() + &String::from_iter(lines)),
        )?;
        println!("Recorded in {file}.");
    } else if !regressed.is_empty() {
        let (percent, names) = (100.0 * TOLERANCE, regressed.join(" "));
        return Err(format!("over {percent}% worse than recorded: {names}"));
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::report::figures::tests::all_cases;

    #[test]
    fn only_a_loss_of_over_3_percent_fails() {
        let recorded = parse("# note\na 0.5\nb 0.5\n\nc   2\n").unwrap();
        let measured = parse("a 0.514\nb 0.516\nc 1").unwrap();
        assert_eq!(compare(&recorded, &measured).1, ["b"]);
    }

    #[test]
    fn a_bad_line_is_named() {
        for line in ["a", "a fast", "a 0", "a NaN", "a -1"] {
            assert_eq!(
                parse(line),
                Err(format!("'{line}' is not a case and its ratio"))
            );
        }
        assert_eq!(parse(HEADING), Err("it names no case".into()));
    }

    #[test]
    fn the_recorded_cases_exist() {
        let both = [
            include_str!("../ratios.txt"),
            include_str!("../ratios-7.3.txt"),
        ];
        for (name, _) in both.into_iter().flat_map(|text| parse(text).unwrap()) {
            assert!(all_cases().any(|case| case.name == name), "{name}");
        }
    }
}
