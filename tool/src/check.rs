// SPDX-License-Identifier: GPL-2.0

//! `pathcache check`.

use crate::{
    child,
    error::{Error, Result},
    module::{Span, Stats},
    report::{percent, Format, Report},
    settings,
};
use rustix::fs::{open, Mode, OFlags};
use serde_json::json;
use std::{
    ffi::OsString,
    fs::File,
    io::{self, ErrorKind, Read, Seek, SeekFrom},
};

/// The exit status after a mismatch.
const MISMATCH: u8 = 3;

/// Opens the kernel log at its end.
fn open_log() -> io::Result<File> {
    let flags = OFlags::NONBLOCK | OFlags::CLOEXEC;
    let mut log = File::from(open("/dev/kmsg", flags, Mode::empty())?);
    log.seek(SeekFrom::End(0))?;
    Ok(log)
}

/// What the module has logged about mismatches since `log` was opened.
fn logged_mismatches(mut log: File) -> Vec<String> {
    let (mut found, mut record) = (Vec::new(), [0; 8192]);
    loop {
        let record = match log.read(&mut record) {
            Ok(length @ 1..) => String::from_utf8_lossy(&record[..length]),
            // Some records were overwritten, and reading goes on after them.
            Err(error) if error.kind() == ErrorKind::BrokenPipe => continue,
            _ => return found,
        };
        if let Some((_, message)) = record.split_once(";pathcache: ") {
            let message = message.lines().next().filter(|m| m.contains("mismatch"));
            found.extend(message.map(str::to_owned));
        }
    }
}

/// Runs `command` in shadow mode, and returns [`MISMATCH`] or its exit status.
pub fn run(command: &[OsString], format: Format) -> Result<u8> {
    let stats = Stats::open()?;
    if !stats.read()?.is_on("shim") {
        let cause = "this kernel lacks the shim, so there are no hits to check";
        return Err(Error::new(cause));
    }
    let log = open_log();
    // In this order, a module that was switched off gives no answer unchecked.
    let switched = settings::switch_on(&["shadow", "eager", "enabled"])?;
    let before = stats.read()?;
    let status = child::run(command, format)?;
    let moved = Span::new(&before, stats.read()?).moved;
    drop(switched);

    let (checks, mismatches) = (moved.get("shadow_checks"), moved.get("shadow_mismatches"));
    let details = log.map(logged_mismatches).unwrap_or_default();
    let mut text = format!("\nhits checked: {checks}, mismatches: {mismatches}\n");
    // In shadow mode, what counts as a hit is walked all the same, and compared.
    let share = moved.share("hits");
    text += &format!("share of lookups checked: {}\n", percent(share));
    for detail in &details {
        text += &format!("  {detail}\n");
    }
    if (details.len() as u64) < mismatches {
        text += "The kernel log does not describe them all: it is rate-limited, or unreadable.\n";
    }
    if checks == 0 && mismatches == 0 {
        text += "Nothing hit, so this proves nothing. 'pathcache status' may say why.\n";
    }
    let json = json!({
        "checks": checks,
        "checked_share": share,
        "mismatches": mismatches,
        "details": details,
        "exit_status": status,
    });
    format.print(&Report { text, json })?;
    Ok(if mismatches == 0 { status } else { MISMATCH })
}
