// SPDX-License-Identifier: GPL-2.0

//! Figures as text.

use crate::{
    results::{Clock, Row, Unit},
    statistics::mean,
    words::grouped,
};

fn three_digits(value: f64) -> String {
    let decimals = usize::from(value < 100.0) + usize::from(value < 10.0);
    format!("{value:.decimals$}")
}

/// The two sides of a row, as `unloaded → loaded`.
pub fn sides(row: &Row, clock: Clock) -> Option<String> {
    if row.unit == Unit::Cycles && row.unloaded.is_empty() {
        return Some(format!("{:.0}", mean(&row.loaded)?).replace(' ', " cycles "));
    }
    let centre = |samples| row.unit.centre(samples).map(|centre| centre.estimate);
    let (before, after) = (centre(&row.unloaded)?, centre(&row.loaded)?);
    let scaled = |scale: f64, unit| {
        let [before, after] = [before, after].map(|cost| three_digits(cost / scale));
        format!("{before} → {after} {unit}")
    };
    let whole = |value: f64| grouped(value.round() as usize);
    Some(match (row.unit, clock, before) {
        (Unit::TimesTheLimit, ..) => scaled(1.0, "× the limit"),
        (Unit::Percent, ..) => format!("{before:.1}% → {after:.1}%"),
        (_, Clock::Cycles, _) | (_, Clock::Instructions, ..1e6) => {
            format!("{} → {}", whole(before), whole(after))
        }
        (_, Clock::Instructions, _) => scaled(1e6, "M"),
        (_, Clock::Wall, ..1e6) => scaled(1e3, "µs"),
        (_, Clock::Wall, _) => scaled(1e6, "ms"),
    })
}

/// Loaded ÷ unloaded, and its interval.
pub fn ratio(row: &Row, clock: Clock) -> Option<String> {
    let ratio = row.ratio()?;
    let decimals = if clock == Clock::Instructions { 3 } else { 2 };
    let range = format!("({:.decimals$}–{:.decimals$})", ratio.low, ratio.high);
    Some(match ratio.contains(1.0) {
        true => format!("no difference {range}"),
        false => format!("{:.decimals$} {range}", ratio.estimate),
    })
}

/// A hit rate. Only one with no miss at all is 100%.
pub fn hit_rate(row: &Row, prefix: &str) -> Option<String> {
    let percent = (row.hit_rate(prefix)? * 1000.0).floor() / 10.0;
    Some(format!("{percent}%"))
}

/// The lookup cache's entries, and the bytes for each in them and in the PCCs.
pub fn memory(row: &Row) -> Option<String> {
    let gauge = |name| row.gauges.get(name).map(|&value| value as usize);
    let entries = gauge("entries")?;
    let each = (gauge("memory_entries")? + gauge("memory_pccs")?).checked_div(entries)?;
    Some(format!("{} × {each} B", grouped(entries)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::results::tests::row;

    #[test]
    fn units_follow_the_clock_and_the_size() {
        let text =
            |cost: f64, clock| sides(&row("a", &[cost; 2], &[cost / 2.0; 2]), clock).unwrap();
        assert_eq!(text(3964.0, Clock::Instructions), "3,964 → 1,982");
        assert_eq!(text(3964.0, Clock::Wall), "3.96 → 1.98 µs");
        assert_eq!(text(15e7, Clock::Instructions), "150 → 75.0 M");
        assert_eq!(text(15e7, Clock::Wall), "150 → 75.0 ms");
    }

    #[test]
    fn an_interval_that_holds_1_is_no_difference() {
        let text = |loaded| ratio(&row("a", &[100.0; 3], loaded), Clock::Wall).unwrap();
        assert_eq!(text(&[50.0, 50.0, 50.0]), "0.50 (0.50–0.50)");
        assert_eq!(text(&[80.0, 90.0, 100.0]), "no difference (0.68–1.18)");
    }

    #[test]
    fn a_hit_rate_is_not_rounded_up() {
        let mut row = row("a", &[], &[]);
        row.counters.insert("hits".into(), 999_999);
        assert_eq!(hit_rate(&row, "").unwrap(), "99.9%");
    }
}
