// SPDX-License-Identifier: GPL-2.0

//! The file that accounts for each writer. Its own head describes the format.

use crate::files::{self, Result};
use std::{collections::BTreeSet, path::Path};

/// A function, macro or variable, after the file that it is in.
pub type Writer = (String, String);

/// The one version of Linux that something holds for, if not for all.
pub type Only = Option<String>;

/// Writers that are harmless for one reason.
#[derive(Default)]
pub struct Row {
    pub only: Only,
    pub by: String,
    pub how: String,
    pub writers: BTreeSet<Writer>,
}

/// Something that a walk reads.
#[derive(Default)]
pub struct Subject {
    pub only: Only,
    pub title: String,
    pub fields: Vec<String>,
    pub setters: Vec<String>,
    /// Where those names mean this subject. If empty, everywhere.
    pub within: Vec<String>,
    pub rows: Vec<Row>,
    /// These only look like writers.
    pub bystanders: BTreeSet<Writer>,
}

/// Every subject and row, with the names that hold for one version of Linux.
#[derive(Default)]
pub struct Accounts {
    /// That version. With none, there are only the names that hold for all.
    linux: Only,
    versions: Vec<String>,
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
    pub fn read(path: &Path, linux: Option<&str>) -> Result<Self> {
        Self::parse(&files::read(path)?, linux)
            .map_err(|error| format!("{}: {error}", path.display()))
    }

    pub fn parse(text: &str, linux: Option<&str>) -> Result<Self> {
        let mut accounts = Self {
            linux: linux.map(String::from),
            ..Self::default()
        };
        for (number, line) in (1..).zip(text.lines()) {
            if !line.is_empty() && !line.starts_with('#') {
                (accounts.take(line)).map_err(|error| format!("line {number}: {error}"))?;
            }
        }
        accounts.knows(linux)?;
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

    fn knows(&self, version: Option<&str>) -> Result<()> {
        match version {
            Some(version) if !self.versions.iter().any(|known| known == version) => {
                Err(format!("'linux:' does not name {version}"))
            }
            _ => Ok(()),
        }
    }

    /// Whether a line with this key and mark holds, given the subject and the row that it is in.
    fn holds(&self, key: &str, only: &Only) -> bool {
        let subject = (self.subjects.last()).filter(|_| !matches!(key, "scan" | "readers"));
        let row = subject.and_then(|subject| subject.rows.last().filter(|_| key == "in"));
        let marks = [
            Some(only),
            subject.map(|it| &it.only),
            row.map(|it| &it.only),
        ];
        (marks.into_iter().flatten()).all(|mark| mark.is_none() || *mark == self.linux)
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
        let (only, key) =
            (key.split_once(' ')).map_or((None, key), |(only, key)| (Some(only), key));
        self.knows(only)?;
        let only = only.map(String::from);
        let names = if self.holds(key, &only) { value } else { "" };
        let words = names.split_whitespace().map(String::from);
        match key {
            "linux" | "how" if only.is_some() => return Err(format!("'{key}:' takes no version")),
            "linux" => self.versions.extend(words),
            "scan" => self.scanned.extend(words),
            "readers" => self.readers.extend(words),
            "reads" => self.subjects.push(Subject {
                only,
                title: value.into(),
                ..Subject::default()
            }),
            "fields" => self.subject()?.fields.extend(words),
            "setters" => self.subject()?.setters.extend(words),
            "within" => self.subject()?.within.extend(words),
            "not" => self.subject()?.bystanders.extend(writers(names)),
            "by" => self.subject()?.rows.push(Row {
                only,
                by: value.into(),
                ..Row::default()
            }),
            "how" => self.row()?.how = value.into(),
            "in" => self.row()?.writers.extend(writers(names)),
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
            ("linux: 1\n2 scan: fs", "line 2: 'linux:' does not name 2"),
            ("linux: 1\n1 how: so", "line 2: 'how:' takes no version"),
            ("readers: f", "there is no 'scan:'"),
            (
                "scan: fs\nreads: A\nby: B",
                "'A' needs a 'by:', and a 'how:' after each",
            ),
        ] {
            assert_eq!(Accounts::parse(text, None).err().as_deref(), Some(why));
        }
    }

    #[test]
    fn a_mark_covers_its_line_row_or_subject() {
        let text = "linux: 1 2\nscan: fs
reads: A\nfields: a\n2 fields: b
by: B\nhow: so\nin: a.c both\n1 in: a.c line
2 by: C\nhow: so\nin: a.c row
1 reads: D\nfields: d\nby: E\nhow: so\nin: a.c subject";
        let names = |linux| {
            let subjects = Accounts::parse(text, Some(linux))?.subjects;
            let names = subjects.iter().flat_map(|subject| {
                let writers = subject.writers().map(|writer| &writer.1);
                subject.fields.iter().chain(writers).cloned()
            });
            Ok(Vec::from_iter(names).join(" "))
        };
        assert_eq!(names("1"), Ok("a both line d subject".into()));
        assert_eq!(names("2"), Ok("a b both row".into()));
        let unknown: Result<String> = Err("'linux:' does not name 3".into());
        assert_eq!(names("3"), unknown);
    }

    #[test]
    fn patterns_cover_whole_components() {
        assert!(covers("fs/*", "fs/namei.c") && !covers("fs/*", "fs/fat/dir.c"));
        assert!(covers("fs/xfs", "fs/xfs/scrub/dir.c") && !covers("fs/ext", "fs/ext4/dir.c"));
    }
}
