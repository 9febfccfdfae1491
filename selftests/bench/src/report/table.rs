// SPDX-License-Identifier: GPL-2.0

//! Tables, in Markdown that also lines up in a terminal.

use super::{cells, paper, Figure};
use crate::results::{Clock, Row};

/// A heading, and how to fill a cell.
pub type Column = (&'static str, fn(&Figure) -> Option<String>);

fn either<'a>(figure: &Figure<'a>) -> Option<&'a Row> {
    figure.cycles.or(figure.instructions).or(figure.wall)
}

pub const NAME: Column = ("Case", |figure| Some(figure.name.into()));
pub const TITLE: Column = ("Work", |figure| Some(either(figure)?.title.clone()));
pub const CYCLES: Column = ("Cycles", |figure| {
    cells::sides(figure.cycles?, Clock::Cycles)
});
pub const CYCLES_RATIO: Column = ("Ratio", |figure| {
    Some(cells::interval(figure.cycles?.ratio()?))
});
pub const CONTROL: Column = ("Control", |figure| {
    Some(cells::interval(figure.cycles?.control_ratio()?))
});
pub const INSTRUCTIONS: Column = ("Instructions", |figure| {
    cells::sides(figure.instructions?, Clock::Instructions)
});
pub const RATIO: Column = ("Ratio", |figure| {
    cells::ratio(figure.instructions?, Clock::Instructions)
});
pub const WALL: Column = ("Wall time", |figure| {
    cells::sides(figure.wall?, Clock::Wall)
});
pub const WALL_RATIO: Column = ("Wall ratio", |figure| {
    cells::ratio(figure.wall?, Clock::Wall)
});
pub const HITS: Column = ("Lookup hits", |figure| cells::hit_rate(either(figure)?, ""));
pub const LISTING_HITS: Column = ("Listing hits", |figure| {
    cells::hit_rate(either(figure)?, "listing_")
});
pub const MEMORY: Column = ("Entries", |figure| {
    cells::memory(either(figure).filter(|row| row.name.starts_with("working-set."))?)
});
pub const PAPER: Column = ("Paper", |figure| {
    paper::figure(figure.name).map(String::from)
});

/// What a part's table has, after the column that names the case.
pub const DETAILS: [Column; 11] = [
    CYCLES,
    CYCLES_RATIO,
    CONTROL,
    INSTRUCTIONS,
    RATIO,
    WALL,
    WALL_RATIO,
    PAPER,
    HITS,
    LISTING_HITS,
    MEMORY,
];

/// Leaves out the columns that would be empty.
pub fn render(figures: &[Figure], first: Column, rest: &[Column]) -> String {
    let mut lines = vec![String::from("|"); figures.len() + 2];
    for (heading, cell) in [first].iter().chain(rest) {
        let cells: Vec<_> = figures
            .iter()
            .map(|figure| cell(figure).unwrap_or_default())
            .collect();
        let Some(width @ 1..) = cells.iter().map(|cell| cell.chars().count()).max() else {
            continue;
        };
        let width = width.max(heading.len());
        let head = [heading.to_string(), "-".repeat(width)];
        for (line, cell) in lines.iter_mut().zip(head.iter().chain(&cells)) {
            *line += &format!(" {cell:width$} |");
        }
    }
    lines.join("\n") + "\n"
}
