// SPDX-License-Identifier: GPL-2.0

//! The file that accounts for each writer. Its own head describes the format.

use crate::files::{self, Result};
use std::{collections::BTreeSet, path::Path};

/// A function, macro or variable, after the file that it is in.
pub type Writer = (String, String);

/// Writers that are harmless for one reason.
#[derive(Default)]
pub struct Row {
    pub by: String,
    pub how: String,
    pub writers: BTreeSet<Writer>,
}

/// Something that a walk reads.
#[derive(Default)]
pub struct Subject {
    pub title: String,
    pub fields: Vec<String>,
    pub setters: Vec<String>,
    /// Where those names mean this subject. If empty, everywhere.
    pub within: Vec<String>,
    pub rows: Vec<Row>,
    /// These only look like writers.
    pub bystanders: BTreeSet<Writer>,
}

#[derive(Default)]
pub struct Accounts {
    pub scanned: Vec<String>,
    pub readers: Vec<String>,
    pub subjects: Vec<Subject>,
}

/// Whether `file` is `pattern`, lies below it, or is in the directory of a `pattern` that ends in `/*`.
pub fn covers(pattern: &str, file: &str) -> bool {
    match pattern.strip_suffix("/*") {
        Some(directory) => Path::new(file).parent() == Some(directory.as_ref()),
        None => Path::new(file).starts_with(pattern),
    }
}

impl Subject {
    pub fn applies_to(&self, file: &str) -> bool {
        self.within.is_empty() || self.within.iter().any(|pattern| covers(pattern, file))
    }

    pub fn writers(&self) -> impl Iterator<Item = &Writer> {
        self.rows.iter().flat_map(|row| &row.writers)
    }
}

fn writers(value: &str) -> impl Iterator<Item = Writer> + '_ {
    let mut words = value.split_whitespace();
    let file = words.next().unwrap_or_default();
    words.map(move |name| (file.into(), name.into()))
}

impl Accounts {
    pub fn read(path: &Path) -> Result<Self> {
        Self::parse(&files::read(path)?).map_err(|error| format!("{}: {error}", path.display()))
    }

    pub fn parse(text: &str) -> Result<Self> {
        let mut accounts = Self::default();
        for (number, line) in (1..).zip(text.lines()) {
            if !line.is_empty() && !line.starts_with('#') {
                (accounts.take(line)).map_err(|error| format!("line {number}: {error}"))?;
            }
        }
        if accounts.scanned.is_empty() {
            return Err("there is no 'scan:'".into());
        }
        for subject in &accounts.subjects {
            if subject.rows.is_empty() || subject.rows.iter().any(|row| row.how.is_empty()) {
                let title = &subject.title;
                return Err(format!("'{title}' needs a 'by:', and a 'how:' after each"));
            }
        }
        Ok(accounts)
    }

    fn subject(&mut self) -> Result<&mut Subject> {
        Ok(self
            .subjects
            .last_mut()
            .ok_or("a 'reads:' must come first")?)
    }

    fn row(&mut self) -> Result<&mut Row> {
        Ok((self.subject()?.rows.last_mut()).ok_or("a 'by:' must come first")?)
    }

    fn take(&mut self, line: &str) -> Result<()> {
        let (key, value) = line.split_once(": ").ok_or("expected 'key: value'")?;
        let words = value.split_whitespace().map(String::from);
        match key {
            "scan" => self.scanned.extend(words),
            "readers" => self.readers.extend(words),
            "reads" => self.subjects.push(Subject {
                title: value.into(),
                ..Subject::default()
            }),
            "fields" => self.subject()?.fields.extend(words),
            "setters" => self.subject()?.setters.extend(words),
            "within" => self.subject()?.within.extend(words),
            "not" => self.subject()?.bystanders.extend(writers(value)),
            "by" => self.subject()?.rows.push(Row {
                by: value.into(),
                ..Row::default()
            }),
            "how" => self.row()?.how = value.into(),
            "in" => self.row()?.writers.extend(writers(value)),
            _ => return Err(format!("no key is called '{key}'")),
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bad_accounts_are_explained() {
        for (text, why) in [
            ("scan fs", "line 1: expected 'key: value'"),
            ("# note\n\nskan: fs", "line 3: no key is called 'skan'"),
            ("fields: a", "line 1: a 'reads:' must come first"),
            ("reads: A\nin: a.c f", "line 2: a 'by:' must come first"),
            ("readers: f", "there is no 'scan:'"),
            (
                "scan: fs\nreads: A\nby: B",
                "'A' needs a 'by:', and a 'how:' after each",
            ),
        ] {
            assert_eq!(Accounts::parse(text).err().as_deref(), Some(why));
        }
    }

    #[test]
    fn patterns_cover_whole_components() {
        assert!(covers("fs/*", "fs/namei.c") && !covers("fs/*", "fs/fat/dir.c"));
        assert!(covers("fs/xfs", "fs/xfs/scrub/dir.c") && !covers("fs/ext", "fs/ext4/dir.c"));
    }
}
