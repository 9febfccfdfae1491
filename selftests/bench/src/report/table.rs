// SPDX-License-Identifier: GPL-2.0

//! Tables, in Markdown that also lines up in a terminal.

use super::{cells, figures::Figure, paper};
use crate::results::{Clock, Row};

/// A heading, and how to fill a cell.
pub type Column = (&'static str, fn(&Figure) -> Option<String>);

fn either<'a>(figure: &Figure<'a>) -> Option<&'a Row> {
    figure.cycles.or(figure.instructions).or(figure.wall)
}

pub const NAME: Column = ("Case", |f| Some(f.name.into()));
pub const TITLE: Column = ("Work", |f| Some(either(f)?.title.clone()));
pub const CYCLES: Column = ("Cycles", |f| cells::sides(f.cycles?, Clock::Cycles));
pub const CYCLES_RATIO: Column = ("Ratio", |f| Some(f.cycles?.ratio()?.to_string()));
pub const CONTROL: Column = ("Control", |f| Some(f.cycles?.control_ratio()?.to_string()));
pub const BRIEF_CONTROL: Column = ("Control", |f| {
    Some(format!("{:.2}", f.cycles?.control_ratio()?.estimate))
});
pub const BRIEF_RATIO: Column = ("Ratio", |f| {
    Some(format!("{:.2}", f.instructions?.ratio()?.estimate))
});
pub const INSTRUCTIONS: Column = ("Instructions", |f| {
    cells::sides(f.instructions?, Clock::Instructions)
});
pub const RATIO: Column = ("Ratio", |f| {
    cells::ratio(f.instructions?, Clock::Instructions)
});
pub const WALL: Column = ("Wall time", |f| cells::sides(f.wall?, Clock::Wall));
pub const WALL_RATIO: Column = ("Wall ratio", |f| cells::ratio(f.wall?, Clock::Wall));
pub const HITS: Column = ("Lookup hits", |f| cells::hit_rate(either(f)?, ""));
pub const LISTING_HITS: Column = ("Listing hits", |f| cells::hit_rate(either(f)?, "listing_"));
pub const MEMORY: Column = ("Entries", |f| {
    cells::memory(either(f).filter(|row| row.name.starts_with("working-set."))?)
});
pub const PAPER: Column = ("Paper", |f| paper::figure(f.name).map(String::from));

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

/// Each column that is not empty, as its heading and its cells.
fn filled(figures: &[Figure], first: Column, rest: &[Column]) -> Vec<(&'static str, Vec<String>)> {
    let fill = |(heading, cell): &Column| {
        let text = |figure| cell(figure).unwrap_or_default();
        let cells = Vec::from_iter(figures.iter().map(text));
        (!cells.concat().is_empty()).then_some((*heading, cells))
    };
    [first].iter().chain(rest).filter_map(fill).collect()
}

/// Leaves out the columns that would be empty.
pub fn render(figures: &[Figure], first: Column, rest: &[Column]) -> String {
    let mut lines = vec![String::from("|"); figures.len() + 2];
    for (heading, cells) in filled(figures, first, rest) {
        let widths = cells.iter().map(|cell| cell.chars().count());
        let width = widths.fold(heading.len(), usize::max);
        let head = [heading.to_string(), "-".repeat(width)];
        for (line, cell) in lines.iter_mut().zip(head.iter().chain(&cells)) {
            *line += &format!(" {cell:width$} |");
        }
    }
    lines.join("\n") + "\n"
}

/// The same, with nothing spent on lining up.
pub fn compact(figures: &[Figure], first: Column, rest: &[Column]) -> String {
    let mut lines = vec![String::from("|"); figures.len() + 2];
    for (heading, cells) in filled(figures, first, rest) {
        lines[0] += &format!(" {heading} |");
        lines[1] += "---|";
        for (line, cell) in lines[2..].iter_mut().zip(cells) {
            *line += &format!(" {cell} |");
        }
    }
    lines.join("\n") + "\n"
}
