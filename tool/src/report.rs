// SPDX-License-Identifier: GPL-2.0

//! Results, for people and for programs.

use crate::error::{Error, Result};
use rustix::process::Signal;
use serde_json::Value;
use std::{
    fmt::Display,
    io::{self, ErrorKind, Write},
};
use trace::text::{is_unsafe, printable_lines};

/// A report or a part of one, in both formats. The JSON is an object.
#[derive(Default)]
pub struct Report {
    pub text: String,
    pub json: Value,
}

impl Report {
    /// Appends a label and its value, in two columns.
    pub fn row(&mut self, label: &str, value: impl Display) {
        self.text += &format!("{label:<22} {value}\n");
    }

    /// Adds the keys of `object`.
    pub fn keys(&mut self, object: Value) {
        for (key, value) in object.as_object().into_iter().flatten() {
            self.json[key] = value.clone();
        }
    }
}

/// JSON itself escapes only the control codes below a space.
fn printable_json(json: &Value) -> String {
    let escape = |c| match is_unsafe(c) {
        true => format!("\\u{:04x}", c as u32),
        false => c.into(),
    };
    json.to_string().chars().map(escape).collect()
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Format {
    Text,
    Json,
}

impl Format {
    /// Prints the text, or the JSON on one line. No control code but a line's end gets out.
    pub fn print(self, report: &Report) -> Result<()> {
        write(&match self {
            Self::Text => printable_lines(&report.text),
            Self::Json => printable_json(&report.json) + "\n",
        })
    }
}

/// Prints `text` as it is.
pub fn write(text: &str) -> Result<()> {
    let written = io::stdout().write_all(text.as_bytes());
    written.map_err(|error| match error.kind() {
        // The reader has had enough, as `head` does.
        ErrorKind::BrokenPipe => Error {
            message: String::new(),
            status: 128 + Signal::PIPE.as_raw() as u8,
        },
        _ => Error::cannot("write the report")(error),
    })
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

#[test]
fn json_holds_no_control_code_and_means_the_same() {
    let json = Value::from("\x1b\x7f\u{9b}é");
    assert_eq!(printable_json(&json), r#""\u001b\u007f\u009bé""#);
    assert_eq!(printable_json(&json).parse::<Value>().unwrap(), json);
}
