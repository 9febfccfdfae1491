// SPDX-License-Identifier: GPL-2.0

//! Whether each writer of what a path walk reads is accounted for.

mod accounts;
mod items;
mod scan;
mod spatch;
pub mod table;

use crate::{
    files::{self, Result},
    tokens::tokens,
};
use accounts::{covers, Accounts, Subject};
use scan::Scan;
use std::{collections::BTreeSet, path::Path};

/// The member of `super_operations` by which a file system opts in.
const OPT_IN: &str = "namecache";

/// The names and texts of the C files that `patterns` cover.
fn sources(tree: &Path, patterns: &[String]) -> Result<Vec<(String, String)>> {
    let mut names = BTreeSet::new();
    for pattern in patterns {
        let mut found = files::grep(tree, &["-l"], "", &[pattern.trim_end_matches("/*")])?;
        found.retain(|file| covers(pattern, file));
        if found.is_empty() {
            return Err(format!("{} has no C file in {pattern}", tree.display()));
        }
        names.extend(found);
    }
    let read = |name: String| files::read(&tree.join(&name)).map(|text| (name, text));
    names.into_iter().map(read).collect()
}

/// The file systems that opt in, and are not scanned whole.
fn unscanned(tree: &Path, patterns: &[String]) -> Result<Vec<String>> {
    let mut problems = Vec::new();
    for file in files::grep(tree, &["-lw"], OPT_IN, &[])? {
        let text = files::read(&tree.join(&file))?;
        let opts_in = (tokens(&text).windows(4)).any(|run| {
            matches!(run[0].text, "." | "->")
                && (run[1].text, run[2].text) == (OPT_IN, "=")
                && run[3].text != "="
        });
        let whole = match Vec::from_iter(file.split('/'))[..] {
            ["fs", name, _, ..] => format!("fs/{name}"),
            _ => file.clone(),
        };
        let is_scanned = |pattern: &String| covers(pattern, &file) && covers(pattern, &whole);
        if opts_in && !patterns.iter().any(is_scanned) {
            problems.push(format!(
                "{file} opts in to caching, but {whole} is not scanned"
            ));
        }
    }
    Ok(problems)
}

/// The writers of `subject` that it does not list, and the names by which it can find none.
/// A writer that has gone does no harm, and is only noted.
fn unaccounted(scan: &Scan<'_>, subject: &Subject) -> Vec<String> {
    let (mut found, title) = (scan.writers(subject), &subject.title);
    for writer in BTreeSet::from_iter(subject.writers().chain(&subject.bystanders)) {
        if found.remove(writer).is_none() {
            eprintln!(
                "note: {} {} is listed, but is no writer of: {title}",
                writer.0, writer.1
            );
        }
    }
    let problems = found.into_iter().map(|((file, name), causes)| {
        let causes = Vec::from_iter(causes).join(", ");
        format!("{file} {name} ({causes}) is not accounted for under: {title}")
    });
    let unknown = scan.unknown(subject).into_iter();
    let unknown =
        unknown.map(|name| format!("{name} is not in this Linux, but is named under: {title}"));
    problems.chain(unknown).collect()
}

/// What the file `accounts` leaves unaccounted for in `tree`, which is that `linux` with its series.
pub fn check(tree: &Path, linux: &str, accounts: &Path, cache: &Path) -> Result<Vec<String>> {
    let accounts = Accounts::read(accounts, Some(linux))?;
    let sources = sources(tree, &accounts.scanned)?;
    let scan = Scan::new(&sources, &accounts, cache)?;
    let mut problems = unscanned(tree, &accounts.scanned)?;
    for subject in &accounts.subjects {
        if !subject.fields.is_empty() || !subject.setters.is_empty() {
            problems.extend(unaccounted(&scan, subject));
        }
    }
    Ok(problems)
}
