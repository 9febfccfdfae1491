// SPDX-License-Identifier: GPL-2.0

//! Having Coccinelle tell the uses of fields that read from those that write.

use crate::files::{self, Result};
use std::{
    fs,
    hash::{DefaultHasher, Hash, Hasher},
    path::{Path, PathBuf},
    process::{self, Command},
};

const RULES: &str = include_str!("uses.cocci");
const MACROS: &str = include_str!("macros.cocci");
const PLACE: &str = r"\(object->member@p \| object.member@p \| object->member@p.part \| object.member@p.part \| object->member@p[index] \| object.member@p[index]\)";

/// What Coccinelle has printed of one text: lines of `use` or `write`, a line number and a field.
pub struct Uses(String);

impl Uses {
    /// Coccinelle passes over what it cannot parse, so a use that it has not seen counts as a write.
    pub fn may_write(&self, line: usize, field: &str) -> bool {
        let has = |kind| {
            let wanted = format!("{kind} {line} {field}");
            self.0.lines().any(|line| line == wanted)
        };
        has("write") || !has("use")
    }
}

/// Runs `rules` on `texts`, and leaves the uses of each in its file.
fn run(rules: &str, texts: &[(&String, &PathBuf)], scratch: &Path) -> Result<()> {
    let mut spatch = Command::new("spatch");
    spatch.current_dir(scratch);
    spatch.args([
        "--very-quiet",
        "--no-includes",
        "--macro-file",
        "macros.h",
        "--sp-file",
        "uses.cocci",
        "--dir",
        ".",
    ]);
    files::write(&scratch.join("uses.cocci"), rules)?;
    files::write(&scratch.join("macros.h"), MACROS)?;
    for (index, (text, _)) in texts.iter().enumerate() {
        files::write(&scratch.join(format!("{index}.c")), text)?;
    }
    let mut uses = vec![String::new(); texts.len()];
    for line in files::output(&mut spatch, &[0])?.lines() {
        let unexpected = || format!("spatch printed '{line}'");
        let [kind, file, number, field] = Vec::from_iter(line.split(' '))[..] else {
            return Err(unexpected());
        };
        let index = file.trim_matches(['.', '/', 'c']).parse::<usize>().ok();
        let of_file = index.and_then(|index| uses.get_mut(index));
        *of_file.ok_or_else(unexpected)? += &format!("{kind} {number} {field}\n");
    }
    // A run that has seen nothing is broken, and must not be remembered.
    if texts.len() > 1 && uses.iter().all(String::is_empty) {
        return Err("spatch has found no use of any field: can it run Python?".into());
    }
    for ((_, path), uses) in texts.iter().zip(uses) {
        let new = scratch.join("uses");
        files::write(&new, &uses)?;
        fs::rename(new, path)
            .map_err(|error| format!("cannot make {}: {error}", path.display()))?;
    }
    Ok(())
}

/// The uses of `fields` in each of `texts`. They are kept in `cache`, by content.
pub fn uses(
    texts: &[String],
    fields: &[&str],
    readers: &[String],
    cache: &Path,
) -> Result<Vec<Uses>> {
    let rules = (RULES.replace("PLACE", PLACE))
        .replace("FIELDS", &fields.join(", "))
        .replace("READERS", &readers.join(", "));
    let version = files::output(Command::new("spatch").arg("--version"), &[0])?;
    let paths = Vec::from_iter(texts.iter().map(|text| {
        let mut hasher = DefaultHasher::new();
        (&version, &rules, MACROS, text).hash(&mut hasher);
        cache.join(format!("{:016x}", hasher.finish()))
    }));
    let new = Vec::from_iter(texts.iter().zip(&paths).filter(|(_, path)| !path.exists()));
    if !new.is_empty() {
        let scratch = cache.join(format!("scratch-{}", process::id()));
        let outcome = run(&rules, &new, &scratch);
        let _ = fs::remove_dir_all(scratch);
        outcome?;
    }
    paths
        .iter()
        .map(|path| files::read(path).map(Uses))
        .collect()
}
