// SPDX-License-Identifier: GPL-2.0

//! Finding the writers of a subject: whatever writes one of its fields, or names one of its setters.

use super::{
    accounts::{Accounts, Subject, Writer},
    items::{items, Item},
    spatch,
};
use crate::files::Result;
use std::{
    collections::{BTreeMap, BTreeSet},
    path::Path,
};

/// For each writer, the fields and setters that make it one.
pub type Writers = BTreeMap<Writer, BTreeSet<String>>;

/// An item, and the fields of any subject that it may write.
struct Unit<'a> {
    file: &'a str,
    item: Item<'a>,
    writes: BTreeSet<&'a str>,
}

/// All that has been scanned.
pub struct Scan<'a>(Vec<Unit<'a>>);

impl<'a> Scan<'a> {
    /// Scans `sources`, each of which is a file's name and its text.
    pub fn new(sources: &'a [(String, String)], accounts: &Accounts, cache: &Path) -> Result<Self> {
        let (mut units, mut excerpts, mut doubts) = (Vec::new(), Vec::new(), Vec::new());
        for (file, text) in sources {
            let subjects = accounts
                .subjects
                .iter()
                .filter(|each| each.applies_to(file));
            let fields = BTreeSet::from_iter(subjects.flat_map(|each| &each.fields).map(|f| &**f));
            let (lines, mut excerpt, mut len) = (Vec::from_iter(text.lines()), String::new(), 0);
            for item in items(text) {
                // Coccinelle is slow, so it is given only the items that name a field.
                let known = doubts.len();
                for member in item.members().filter(|member| fields.contains(member.text)) {
                    let line = len + 1 + member.line - item.first_line;
                    doubts.push((units.len(), excerpts.len(), line, member.text));
                }
                if doubts.len() > known {
                    excerpt += &(lines[item.first_line - 1..item.last_line].join("\n") + "\n");
                    len += 1 + item.last_line - item.first_line;
                }
                let writes = BTreeSet::new();
                units.push(Unit { file, item, writes });
            }
            excerpts.extend((len != 0).then_some(excerpt));
        }

        let fields = accounts.subjects.iter().flat_map(|each| &each.fields);
        let fields = Vec::from_iter(BTreeSet::from_iter(fields.map(String::as_str)));
        let uses = spatch::uses(&excerpts, &fields, &accounts.readers, cache)?;
        for (unit, excerpt, line, field) in doubts {
            if uses[excerpt].may_write(line, field) {
                units[unit].writes.insert(field);
            }
        }
        Ok(Self(units))
    }

    /// The fields and setters of `subject` that nothing uses, as after a renaming.
    pub fn unknown<'b>(&self, subject: &'b Subject) -> BTreeSet<&'b str> {
        let names = subject.fields.iter().chain(&subject.setters);
        let mut names = BTreeSet::from_iter(names.map(|name| name.trim_start_matches("->")));
        for unit in self.0.iter().filter(|unit| subject.applies_to(unit.file)) {
            names.remove(&*unit.item.name);
            for token in &unit.item.body {
                names.remove(token.text);
            }
        }
        names
    }

    /// The writers of `subject` that are not setters. One in a header is a setter without being named.
    pub fn writers(&self, subject: &Subject) -> Writers {
        let mut setters = BTreeSet::from_iter(subject.setters.iter().map(String::as_str));
        loop {
            let (mut writers, known) = (Writers::new(), setters.len());
            for unit in self.0.iter().filter(|unit| subject.applies_to(unit.file)) {
                let causes = unit.causes(subject, &setters);
                if causes.is_empty() || setters.contains(&*unit.item.name) {
                    continue;
                }
                let writer = (unit.file.into(), unit.item.name.clone());
                if unit.file.ends_with(".h") && !subject.bystanders.contains(&writer) {
                    setters.insert(&unit.item.name);
                }
                writers.entry(writer).or_default().extend(causes);
            }
            if setters.len() == known {
                return writers;
            }
        }
    }
}

impl Unit<'_> {
    fn causes(&self, subject: &Subject, setters: &BTreeSet<&str>) -> Vec<String> {
        let fields = subject
            .fields
            .iter()
            .filter(|field| self.writes.contains(&***field));
        let mut causes = Vec::from_iter(fields.cloned());
        let is_operation =
            |name| (subject.setters.iter()).any(|s| s.strip_prefix("->") == Some(name));
        let mut before = ["", "", ""];
        for token in &self.item.body {
            let is_named = match before {
                [_, _, "->"] => is_operation(token.text),
                [_, _, "."] => false,
                // Whoever calls the operation is found instead.
                [".", operation, "="] if is_operation(operation) => false,
                _ => token.is_word() && setters.contains(token.text),
            };
            causes.extend(is_named.then(|| token.text.into()));
            before = [before[1], before[2], token.text];
        }
        causes
    }
}
