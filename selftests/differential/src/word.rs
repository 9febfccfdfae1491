// SPDX-License-Identifier: GPL-2.0

//! The arguments in a script.

use harness::sys::cstr;
use std::{
    ffi::{CString, OsStr},
    os::unix::ffi::OsStrExt,
    path::Path,
};

/// How many descriptors each role can hold.
pub const SLOTS: usize = 4;

/// What a call expects in one position.
#[derive(Clone, Copy)]
pub enum Kind {
    /// A path, with `%XX` for an unusual byte, or `''` for none at all.
    Path,
    /// The same, which starts at a held descriptor if `@SLOT:` comes first.
    PathAt,
    Slot,
    /// Any word. The call says which it knows.
    Name,
    /// In octal.
    Mode,
    /// In decimal, up to this.
    Number(u32),
    /// Some of these names with commas between them, or `-`.
    Flags(&'static [(&'static str, u64)]),
    /// One of these names. Its number is its index.
    Choice(&'static [&'static str]),
}

/// An argument. The fields that its kind does not have are empty.
#[derive(Default)]
pub struct Word {
    pub slot: Option<usize>,
    pub text: CString,
    pub number: u64,
}

impl Word {
    pub fn path(&self) -> &Path {
        Path::new(OsStr::from_bytes(self.text.as_bytes()))
    }

    pub fn name(&self) -> &str {
        self.text.to_str().unwrap_or_default()
    }

    pub fn int(&self) -> i32 {
        self.number as i32
    }

    pub fn unsigned(&self) -> u32 {
        self.number as u32
    }
}

impl Kind {
    /// How a usage line shows it.
    pub fn placeholder(self) -> &'static str {
        match self {
            Self::Path | Self::PathAt => "PATH",
            Self::Slot => "SLOT",
            Self::Mode => "MODE",
            Self::Number(_) => "NUMBER",
            Self::Flags(_) => "FLAGS",
            Self::Choice(_) | Self::Name => "NAME",
        }
    }

    pub fn parse(self, text: &str) -> Result<Word, String> {
        let mut word = Word::default();
        match (self, text.strip_prefix('@')) {
            (Self::PathAt, Some(rest)) => {
                let (slot, path) = rest
                    .split_once(':')
                    .ok_or(format!("'{text}' is not @SLOT:PATH"))?;
                word.slot = Some(Self::Slot.parse(slot)?.number as usize);
                word.text = unescape(path)?;
            }
            (Self::Path, Some(_)) => {
                return Err(format!("this call takes no @SLOT, as in '{text}'"))
            }
            (Self::Path | Self::PathAt, None) | (Self::Name, _) => word.text = unescape(text)?,
            (Self::Slot, _) => {
                word.number = number(text, 10, SLOTS as u32 - 1)
                    .ok_or(format!("'{text}' is not a slot from 0 to {}", SLOTS - 1))?;
            }
            (Self::Mode, _) => {
                word.number =
                    number(text, 8, 0o7777).ok_or(format!("'{text}' is not an octal mode"))?;
            }
            (Self::Number(most), _) => {
                word.number = number(text, 10, most)
                    .ok_or(format!("'{text}' is not a number from 0 to {most}"))?;
            }
            (Self::Choice(names), _) => {
                word.number = choose("choice", text, names.iter().copied().zip(0..))?;
            }
            (Self::Flags(_), _) if text == "-" => (),
            (Self::Flags(table), _) => {
                for name in text.split(',') {
                    word.number |= choose("flag", name, table.iter().copied())?;
                }
            }
        }
        Ok(word)
    }
}

fn number(text: &str, radix: u32, most: u32) -> Option<u64> {
    let value = u32::from_str_radix(text, radix).ok()?;
    (value <= most).then_some(value.into())
}

/// The value called `name`, or an error that lists the names of this `sort` of thing.
pub fn choose<T>(
    sort: &str,
    name: &str,
    table: impl Iterator<Item = (&'static str, T)> + Clone,
) -> Result<T, String> {
    let found = table.clone().find(|row| row.0 == name);
    found.map(|row| row.1).ok_or_else(|| {
        let names = Vec::from_iter(table.map(|row| row.0)).join(" ");
        format!("no {sort} is called '{name}'; there are: {names}")
    })
}

/// The bytes that a path in a script stands for.
fn unescape(text: &str) -> Result<CString, String> {
    if text == "''" {
        return Ok(CString::default());
    }
    if let Some(odd) = text
        .chars()
        .find(|&c| !c.is_ascii_graphic() || "\"'".contains(c))
    {
        return Err(format!("write each byte of {odd:?} in '{text}' as %XX"));
    }
    let mut pieces = text.split('%');
    let mut bytes = Vec::from(pieces.next().unwrap_or_default());
    for piece in pieces {
        let digits = piece.get(..2).filter(|two| !two.starts_with('+'));
        match digits.and_then(|two| u8::from_str_radix(two, 16).ok()) {
            Some(byte @ 1..) => bytes.push(byte),
            _ => {
                return Err(format!(
                    "each % in '{text}' needs two hex digits, from 01 to ff"
                ))
            }
        }
        bytes.extend(piece[2..].bytes());
    }
    Ok(cstr(OsStr::from_bytes(&bytes)))
}
