// SPDX-License-Identifier: GPL-2.0

//! Files and other programs, with errors that name them.

use std::{fs, path::Path, process::Command};

pub type Result<T> = std::result::Result<T, String>;

pub fn read(path: &Path) -> Result<String> {
    let bytes = fs::read(path).map_err(|error| format!("cannot read {}: {error}", path.display()));
    Ok(String::from_utf8_lossy(&bytes?).into_owned())
}

pub fn write(path: &Path, text: &str) -> Result<()> {
    (path.parent().map_or(Ok(()), fs::create_dir_all))
        .and_then(|()| fs::write(path, text))
        .map_err(|error| format!("cannot write {}: {error}", path.display()))
}

/// What `command` prints. Its exit status must be one of `statuses`.
pub fn output(command: &mut Command, statuses: &[i32]) -> Result<String> {
    let name = command.get_program().to_string_lossy().into_owned();
    let output = (command.output())
        .map_err(|error| format!("cannot run {name}, which scripts/setup installs: {error}"))?;
    if !(output.status.code()).is_some_and(|code| statuses.contains(&code)) {
        let complaint = String::from_utf8_lossy(&output.stderr);
        return Err(format!("{name} failed ({}): {complaint}", output.status));
    }
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}

/// The lines that `grep` prints for the C files at or below `paths` in `tree`.
pub fn grep(tree: &Path, options: &[&str], patterns: &str, paths: &[&str]) -> Result<Vec<String>> {
    if !tree.is_dir() {
        return Err(format!("{} is not a directory", tree.display()));
    }
    let mut grep = Command::new("grep");
    grep.current_dir(tree).env("LC_ALL", "C");
    grep.args(["-r", "--include=*.[chS]"]).args(options);
    let found = output(grep.args(["-e", patterns, "--"]).args(paths), &[0, 1])?;
    Ok(found.lines().map(String::from).collect())
}
