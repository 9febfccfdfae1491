// SPDX-License-Identifier: GPL-2.0

//! Which charts there are. One whose figures are lacking is left out.

use super::{
    figures::Results,
    svg::{self, Line, Scale},
};
use crate::results::{Clock, Row};

/// Cost against the number that ends the cases' names.
struct Chart {
    file: &'static str,
    title: &'static str,
    /// For each pair of lines, the names without that number, and a label.
    series: &'static [(&'static str, &'static str)],
    x: (&'static str, Scale),
    y: (&'static str, Scale),
    clock: Clock,
}

const CHARTS: [Chart; 6] = [
    Chart {
        file: "depth.svg",
        title: "Cost against depth: lat_syscall on ext4",
        series: &[("ext4.stat.", "stat"), ("ext4.open.", "open")],
        x: ("Components in the path", Scale::Linear),
        y: ("Instructions for each call", Scale::Linear),
        clock: Clock::Instructions,
    },
    Chart {
        file: "changes.svg",
        title: "Changing a directory, against what is cached below it",
        series: &[("changes.chmod.", "chmod"), ("changes.rename.", "rename")],
        x: ("Cached descendants", Scale::Logarithmic),
        y: ("Instructions for each call", Scale::Linear),
        clock: Clock::Instructions,
    },
    Chart {
        file: "listing.svg",
        title: "Listing a directory on ext4",
        series: &[("listing.readdir.", "readdir")],
        x: ("Entries", Scale::Logarithmic),
        y: ("Instructions for each listing", Scale::Logarithmic),
        clock: Clock::Instructions,
    },
    Chart {
        file: "working-set.svg",
        title: "stat at 8 components, against the working set",
        series: &[("working-set.", "stat")],
        x: ("Paths in use", Scale::Logarithmic),
        y: ("Instructions for each call", Scale::Linear),
        clock: Clock::Instructions,
    },
    Chart {
        file: "threads.svg",
        title: "One path at 8 components, from several threads",
        series: &[("threads.stat.", "stat"), ("threads.open.", "open")],
        x: ("Threads", Scale::Linear),
        y: ("Wall time for each call, in ns", Scale::Linear),
        clock: Clock::Wall,
    },
    Chart {
        file: "passes.svg",
        title: "Every file of Linux's tree in order, again and again",
        series: &[
            ("cycles.relative.", "relative"),
            ("cycles.absolute.", "absolute"),
        ],
        x: ("Pass", Scale::Linear),
        y: ("Cycles for each lookup", Scale::Linear),
        clock: Clock::Cycles,
    },
];

impl Chart {
    fn line(&self, results: &Results, colour: usize, loaded: bool) -> Option<Line> {
        let (prefix, label) = self.series[colour];
        let point = |row: &Row| {
            let samples = if loaded { &row.loaded } else { &row.unloaded };
            let cost = row.unit.centre(samples)?;
            let number: usize = match row.name.strip_prefix(prefix)? {
                "first" => 1,
                rest => rest.trim_start_matches("pass.").parse().ok()?,
            };
            Some((number as f64, cost))
        };
        let rows = results.on(self.clock).map(|(_, row)| row);
        let mut points = Vec::from_iter(rows.filter_map(point));
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        let label = format!("{label}, {}", if loaded { "pathcache" } else { "stock" });
        (points.len() > 1).then_some(Line {
            label,
            colour,
            dashed: !loaded,
            points,
        })
    }

    fn draw(&self, results: &Results) -> Option<String> {
        let sides = (0..self.series.len()).flat_map(|index| [(index, false), (index, true)]);
        let lines: Vec<_> = sides
            .filter_map(|(index, loaded)| self.line(results, index, loaded))
            .collect();
        (!lines.is_empty()).then(|| svg::lines(&[(self.title, [self.x, self.y], lines)]))
    }
}

fn programs(results: &Results) -> Option<String> {
    let figures = results.all_figures();
    let rows = figures.iter().filter_map(|figure| figure.instructions);
    let rows = rows
        .filter(|row| row.name.starts_with("programs.warm.") || row.name.starts_with("servers."));
    let bar = |row: &Row| {
        Some((
            row.title.replace('`', "").replace(", warm", ""),
            row.ratio()?,
        ))
    };
    let bars: Vec<_> = rows.filter_map(bar).collect();
    let axis = "Instructions, loaded ÷ unloaded: less is better";
    (!bars.is_empty()).then(|| svg::bars("Programs and servers, with warm caches", axis, &bars))
}

pub fn all(results: &Results) -> Vec<(&'static str, String)> {
    let lines = CHARTS
        .iter()
        .filter_map(|chart| Some((chart.file, chart.draw(results)?)));
    lines
        .chain(programs(results).map(|text| ("programs.svg", text)))
        .collect()
}

#[test]
fn a_whole_run_gives_every_chart() {
    assert!(all(&Results::default()).is_empty());
    let charts = all(&super::figures::tests::complete());
    assert_eq!(charts.len(), CHARTS.len() + 1);
    let points = charts[0].1.matches("<circle").count();
    assert_eq!(points, 4 * crate::paths::DEPTHS.len());
    assert!(charts[0].1.contains("open, pathcache"));
}
