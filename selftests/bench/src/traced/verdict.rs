// SPDX-License-Identifier: GPL-2.0

//! What the replay of a trace found, in words.

use super::selection::Selection;
use crate::{
    report::cells,
    results::{Clock, Row},
    words::grouped,
};
use trace::file::Reader;

/// What is replayed, and what is not.
pub fn contents(trace: &Reader, selection: &Selection) -> String {
    let number = |count: u64| grouped(count as usize);
    let (recorded, missing) = (trace.lookups.total(), trace.run.missing);
    let mut text = format!(
        "Replaying {} of {} lookups, in a tree of {} names.\n",
        number(selection.replayed),
        number(recorded.saturating_add(missing)),
        grouped(trace.tree.ids().len()),
    );
    for (count, note) in [
        (missing, "were not recorded"),
        (
            recorded - selection.replayed,
            "are left out: they would end otherwise in a tree that never changes",
        ),
        (
            selection.changes,
            "were for changes, and only walk to their directories",
        ),
        (selection.uncached, "enter a file system that is not cached"),
    ] {
        if count != 0 {
            text += &format!("  {} {note}.\n", number(count));
        }
    }
    text
}

pub fn figures(rows: &[Row], counters: bool) -> String {
    let line = |[a, b, c, d, e]: [&str; 5]| format!("{a:<18} {b:>17}  {c:<26} {d:<20} {e}\n");
    let mut text = line([
        "",
        "stock → loaded",
        "loaded ÷ stock",
        "stock ÷ stock",
        "hits",
    ]);
    for row in rows {
        let [sides, ratio, control, hits] = [
            cells::sides(row, Clock::Cycles),
            cells::ratio(row, Clock::Cycles),
            row.control_ratio().map(|ratio| format!("{ratio:.2}")),
            cells::hit_rate(row, ""),
        ]
        .map(|cell| cell.unwrap_or("-".into()));
        text += &line([&row.title, &sides, &ratio, &control, &hits]);
        text.extend(counters.then(|| row.counts()));
    }
    format!("\nCycles for each lookup, with 95% intervals:\n{text}\n")
}

/// `share` is the least and the most of the command's CPU time that its lookups take.
pub fn meaning([first, later]: [&Row; 2], share: Option<[f64; 2]>) -> String {
    let Some((first, later)) = first.ratio().zip(later.ratio()) else {
        return "There were too few lookups to time.\n".into();
    };
    let mut text = format!(
        "Your lookups would cost {:.2} of what they do once the cache is warm, and {:.2} in a first run.\n",
        later.estimate, first.estimate
    );
    if later.contains(1.0) {
        text += "That cannot be told from no difference. TIME=20 gives more rounds.\n";
    }
    let percents = |shares: [f64; 2], factor: f64| {
        let [least, most] = shares.map(|share| 100.0 * share * factor);
        format!("{least:.1}% to {most:.1}%")
    };
    let saving = 1.0 - later.estimate;
    text + &match share {
        Some(share) => format!(
            "They take {} of the command's CPU time, so it would use {} {}.\n",
            percents(share, 1.0),
            percents(share, saving.abs()),
            if saving < 0.0 { "more" } else { "less" },
        ),
        None => {
            "Their share of the command's time is not known: they were recorded with the cache \
                 on, or most of their files had gone by the end.\n"
                .into()
        }
    }
}

#[test]
fn a_gain_is_scaled_by_the_share() {
    use crate::results::tests::row;
    let rows = |later| [105.0, later].map(|loaded| row("a", &[100.0; 3], &[loaded; 3]));
    assert_eq!(
        meaning(rows(70.0).each_ref(), Some([0.02, 0.1])),
        "Your lookups would cost 0.70 of what they do once the cache is warm, and 1.05 in a first run.\n\
         They take 2.0% to 10.0% of the command's CPU time, so it would use 0.6% to 3.0% less.\n"
    );
    assert!(meaning(rows(110.0).each_ref(), Some([0.1, 0.2])).ends_with("1.0% to 2.0% more.\n"));
    let unknown = meaning(rows(100.0).each_ref(), None);
    assert!(unknown.contains("no difference") && unknown.contains("not known"));
}
