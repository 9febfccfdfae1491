// SPDX-License-Identifier: GPL-2.0

//! Results, for people and for programs.

use crate::error::{Error, Result};
use serde_json::Value;
use std::{
    fmt::Display,
    io::{self, ErrorKind, Write},
};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Format {
    Text,
    Json,
}

impl Format {
    /// Prints `text`, or `json` on one line.
    pub fn print(self, text: &str, json: &Value) -> Result<()> {
        let written = match self {
            Self::Text => io::stdout().write_all(text.as_bytes()),
            Self::Json => writeln!(io::stdout(), "{json}"),
        };
        written.map_err(|error| match error.kind() {
            // The reader has had enough, as `head` does.
            ErrorKind::BrokenPipe => Error {
                message: String::new(),
                status: 128 + libc::SIGPIPE as u8,
            },
            _ => Error::cannot("write the report")(error),
        })
    }
}

/// A label and its value, in two columns.
pub fn row(label: impl Display, value: impl Display) -> String {
    format!("{:<22} {value}\n", label.to_string())
}

/// `part / whole`, unless there is no whole.
pub fn ratio(part: u64, whole: u64) -> Option<f64> {
    (whole != 0).then(|| part as f64 / whole as f64)
}

pub fn percent(ratio: Option<f64>) -> String {
    ratio.map_or("-".into(), |ratio| format!("{:.1}%", 100.0 * ratio))
}

pub fn size(bytes: u64) -> String {
    let units = [("GiB", 30), ("MiB", 20)];
    let unit = units.into_iter().find(|unit| bytes >> unit.1 != 0);
    let (unit, shift) = unit.unwrap_or(("KiB", 10));
    format!("{:.1} {unit}", bytes as f64 / f64::from(1 << shift))
}
