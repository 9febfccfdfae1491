// SPDX-License-Identifier: GPL-2.0

//! `docs/reference.md` against the loaded module.
//!
//! A table is known by its first heading. A row names one thing or several, in backquotes.

use crate::tracepoints::EVENTS;
use harness::{kmsg::KernelLog, module, tests, Module, Test};
use std::{collections::BTreeSet, fs};

pub const TESTS: &[Test] = tests![parameters, defaults, ranges, counters, tracepoints];

const PAGE: &str = include_str!("../../../docs/reference.md");

/// A name, and the other cells of its row.
type Row = (&'static str, Vec<&'static str>);

fn quoted(cell: &str) -> impl Iterator<Item = &str> {
    cell.split('`').skip(1).step_by(2)
}

fn rows(headings: &[&str]) -> Vec<Row> {
    let mut found = Vec::new();
    for block in PAGE.split("\n\n").filter(|block| block.starts_with('|')) {
        let mut lines = block.lines().map(|line| {
            let cells = line.trim_matches('|').split('|');
            cells.map(str::trim).collect::<Vec<_>>()
        });
        if headings.contains(&lines.next().expect("a heading")[0]) {
            for cells in lines.skip(1) {
                assert!(!cells[cells.len() - 1].is_empty(), "{cells:?} says nothing");
                found.extend(quoted(cells[0]).map(|name| (name, cells[1..].to_vec())));
            }
        }
    }
    assert!(!found.is_empty(), "no table is headed {headings:?}");
    found
}

fn parameter_rows(module: &Module) -> Vec<Row> {
    match module.is_test_build() {
        true => rows(&["Parameter", "Test parameter"]),
        false => rows(&["Parameter"]),
    }
}

#[track_caller]
fn assert_same_names(rows: &[Row], real: impl Iterator<Item = String>) {
    let real: BTreeSet<_> = real.collect();
    let listed: BTreeSet<_> = rows.iter().map(|row| row.0.to_owned()).collect();
    let (missing, extra) = (&real - &listed, &listed - &real);
    assert!(
        missing.is_empty() && extra.is_empty(),
        "docs/reference.md lacks {missing:?}, and the module lacks {extra:?}"
    );
    assert_eq!(listed.len(), rows.len(), "a name is listed twice");
}

fn names_in(directory: &str) -> impl Iterator<Item = String> {
    let entries = fs::read_dir(directory).expect(directory);
    entries.map(|entry| entry.unwrap().file_name().into_string().unwrap())
}

/// Reads `1,024`, `2M` and the like.
fn number(text: &str) -> Option<u64> {
    let digits = text.trim_end_matches(['K', 'M', 'G']);
    let shift = match &text[digits.len()..] {
        "K" => 10,
        "M" => 20,
        "G" => 30,
        _ => 0,
    };
    Some(digits.replace(',', "").parse::<u64>().ok()? << shift)
}

fn parameters() {
    let module = Module::load("");
    assert_same_names(&parameter_rows(&module), names_in(module::PARAMETERS));
}

fn defaults() {
    let module = Module::load("");
    for (name, cells) in parameter_rows(&module) {
        match number(cells[0]) {
            Some(default) => assert_eq!(module.get(name), default, "the default of {name}"),
            None => assert!(cells[0].contains("RAM"), "{name} has no default"),
        }
    }
}

fn ranges() {
    let module = Module::load("");
    let rows = parameter_rows(&module);
    // At load no range has been narrowed yet.
    module.unload();
    for (name, cells) in rows {
        let (min, max) = cells[1].split_once(" to ").expect("a range, as in 0 to 1");
        let (min, max) = (number(min).expect(min), number(max).expect(max));
        let mut log = KernelLog::from_now();
        module::insmod(&format!("{name}={}", max + 1)).expect_err(name);
        let (log, wanted) = (log.take(), format!("{name} must be from {min} to {max},"));
        assert!(log.contains(&wanted), "no '{wanted}' in: {log}");
    }
}

fn counters() {
    let counters = Module::load("").counters();
    let names = counters.iter().map(|(name, _)| name.to_owned());
    assert_same_names(&rows(&["Counter", "Gauge"]), names);
}

fn tracepoints() {
    Module::load("");
    let rows = rows(&["Tracepoint"]);
    let events = names_in(EVENTS).filter(|name| name != "enable" && name != "filter");
    assert_same_names(&rows, events);
    for (name, cells) in rows {
        let format = fs::read_to_string(format!("{EVENTS}/{name}/format")).expect(name);
        let fields = format
            .lines()
            .filter_map(|line| line.strip_prefix("\tfield:")?.split(';').next())
            .filter_map(|declaration| declaration.rsplit(' ').next())
            .filter(|field| !field.starts_with("common_"));
        let listed: Vec<_> = quoted(cells[0]).collect();
        assert_eq!(fields.collect::<Vec<_>>(), listed, "the fields of {name}");
    }
}
