// SPDX-License-Identifier: GPL-2.0

//! A sequence of calls, and its text form.

use crate::{
    calls::{self, Call, Run},
    cast::Role,
    word::{choose, Word},
};
use disks::Format;
use std::{fmt, str::FromStr, sync::Arc};

const MOST_REPEATS: u32 = 10_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Filesystem {
    Ext4,
    Tmpfs,
    Overlay,
    Xfs,
    Btrfs,
    /// A file system of its own for each run, which the script may damage.
    Image(Format),
}

impl Filesystem {
    /// Those that are not images.
    pub const ALL: [Self; 5] = [
        Self::Ext4,
        Self::Tmpfs,
        Self::Overlay,
        Self::Xfs,
        Self::Btrfs,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Ext4 => "ext4",
            Self::Tmpfs => "tmpfs",
            Self::Overlay => "overlay",
            Self::Xfs => "xfs",
            Self::Btrfs => "btrfs",
            Self::Image(format) => format.name(),
        }
    }
}

impl FromStr for Filesystem {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        let images = Format::ALL.map(|row| Self::Image(row.1));
        let all = Self::ALL.into_iter().chain(images);
        choose("file system", name, all.map(|kind| (kind.name(), kind)))
    }
}

/// A call with its arguments.
pub(crate) struct Action {
    pub call: &'static Call,
    pub words: Vec<Word>,
    /// The call and its arguments, as a script has them.
    pub text: String,
}

/// One line: `ROLE [Nx] CALL ARGUMENT...`.
#[derive(Clone)]
pub struct Step {
    pub(crate) role: Role,
    /// How many times in a row the call is made. Each is one operation.
    pub times: u32,
    pub(crate) action: Arc<Action>,
}

impl Step {
    pub(crate) fn parse(line: &str) -> Result<Self, String> {
        let mut words = line.split_whitespace().peekable();
        let role = words.next().unwrap_or_default();
        let role = choose("role", role, Role::ALL.into_iter())?;
        let times = match words.next_if(|word| word.starts_with(|c: char| c.is_ascii_digit())) {
            None => 1,
            Some(word) => (word.strip_suffix('x').and_then(|count| count.parse().ok()))
                .filter(|count| (1..=MOST_REPEATS).contains(count))
                .ok_or(format!(
                    "'{word}' is not a count from 1x to {MOST_REPEATS}x"
                ))?,
        };
        let name = words.next().ok_or("a call must follow the role")?;
        let call = choose("call", name, calls::all().map(|call| (call.name, call)))?;
        let allowed = match call.run {
            Run::Host(_) | Run::Disk(_) | Run::Damage => role == Role::Host,
            Run::Actor(_) => role != Role::Host,
            Run::Ring(_) => role.ring_personality().is_some(),
        };
        if !allowed {
            return Err(format!("{} cannot call {name}", role.name()));
        }

        let given: Vec<_> = words.collect();
        if given.len() != call.kinds.len() {
            let wanted: Vec<_> = call.kinds.iter().map(|kind| kind.placeholder()).collect();
            let (wanted, given) = (wanted.join(" "), given.join(" "));
            return Err(format!("{name} takes [{wanted}], not [{given}]"));
        }
        let parsed = (call.kinds.iter().zip(&given)).map(|(kind, text)| kind.parse(text));
        let action = Arc::new(Action {
            call,
            words: parsed.collect::<Result<_, _>>()?,
            text: [&[name], &given[..]].concat().join(" "),
        });
        Ok(Self {
            role,
            times,
            action,
        })
    }

    pub(crate) fn is_damage(&self) -> bool {
        matches!(self.action.call.run, Run::Damage)
    }

    /// Checks that the step can be taken on `filesystem`, after `earlier`.
    fn check(&self, filesystem: Filesystem, earlier: &[Self]) -> Result<(), String> {
        let Action { call, words, .. } = &*self.action;
        let Filesystem::Image(format) = filesystem else {
            return match calls::needs_image(call) {
                true => Err(format!("{} works only on an image", call.name)),
                false => Ok(()),
            };
        };
        if !matches!(self.role, Role::Root | Role::Host) {
            return Err("only root and the host act on an image".into());
        }
        if !calls::suits_image(call) {
            return Err(format!("{} does not work on an image", call.name));
        }
        if words.iter().any(|word| word.path().is_absolute()) {
            return Err("on an image, paths are relative to its root".into());
        }
        if self.is_damage() {
            if !earlier.iter().all(Self::is_damage) {
                return Err("damage comes before every other step".into());
            }
            let (name, place, number) = calls::damage(words)?;
            disks::damage::find(format.kind(), name, place, number)?;
        }
        Ok(())
    }
}

impl fmt::Display for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.times {
            1 => write!(f, "{} {}", self.role.name(), self.action.text),
            times => write!(f, "{} {times}x {}", self.role.name(), self.action.text),
        }
    }
}

/// Steps, and the file system to take them on.
#[derive(Clone)]
pub struct Script {
    pub filesystem: Filesystem,
    pub steps: Vec<Step>,
}

impl Script {
    /// Reads what [`fmt::Display`] writes. Blank lines, and those that start with `#`, are ignored.
    pub fn parse(bytes: &[u8]) -> Result<Self, String> {
        let text = decode(bytes).replace("\r\n", "\n");
        let mut lines = (1..)
            .zip(text.split(['\n', '\r']).map(str::trim))
            .filter(|(_, line)| !line.is_empty() && !line.starts_with('#'));
        let at = |number: usize| move |cause: String| format!("line {number}: {cause}");

        let (number, first) = lines.next().ok_or("the script is empty")?;
        let filesystem = match first.split_whitespace().collect::<Vec<_>>()[..] {
            ["filesystem", name] => name.parse(),
            _ => Err(format!("expected 'filesystem NAME', not {first:?}")),
        };
        let filesystem = filesystem.map_err(at(number))?;
        let mut steps = Vec::new();
        for (number, line) in lines {
            let step = Step::parse(line).map_err(at(number))?;
            step.check(filesystem, &steps).map_err(at(number))?;
            steps.push(step);
        }
        if steps.is_empty() {
            return Err("the script has no steps".into());
        }
        Ok(Self { filesystem, steps })
    }

    /// Whether any step is about SELinux.
    pub fn needs_selinux(&self) -> bool {
        let mut calls = self.steps.iter().map(|step| step.action.call);
        calls.any(calls::needs_selinux)
    }

    /// How many calls it makes.
    pub fn operations(&self) -> u64 {
        self.steps.iter().map(|step| u64::from(step.times)).sum()
    }
}

/// Only comments can hold more than ASCII, so an undeclared encoding does no harm.
fn decode(bytes: &[u8]) -> String {
    let utf16 = |rest: &[u8], unit: fn([u8; 2]) -> u16| {
        let units: Vec<_> = rest
            .chunks_exact(2)
            .map(|two| unit([two[0], two[1]]))
            .collect();
        String::from_utf16_lossy(&units)
    };
    match bytes {
        [0xff, 0xfe, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] => utf16(rest, u16::from_be_bytes),
        [0xef, 0xbb, 0xbf, rest @ ..] | rest => String::from_utf8_lossy(rest).into_owned(),
    }
}

impl fmt::Display for Script {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "filesystem {}", self.filesystem.name())?;
        self.steps.iter().try_for_each(|step| writeln!(f, "{step}"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SAMPLE: &str = "filesystem xfs\nalice 3x stat @1:a/%ff/f nofollow\nroot chmod /a 700\n";

    #[test]
    fn words_are_decoded() {
        let script = Script::parse(SAMPLE.as_bytes()).unwrap();
        let path = &script.steps[0].action.words[0];
        assert_eq!(
            (path.slot, path.text.as_bytes()),
            (Some(1), &b"a/\xff/f"[..])
        );
        assert_eq!(script.steps[1].action.words[1].number, 0o700);
        assert_eq!(script.operations(), 4);
    }

    #[test]
    fn editors_change_nothing() {
        let marked = format!("\u{feff}# é\n\n{SAMPLE}")
            .replace('\n', " \r\n")
            .replace(' ', "\t ");
        let utf16: Vec<_> = marked.encode_utf16().flat_map(u16::to_le_bytes).collect();
        for bytes in [
            marked.as_bytes(),
            &utf16,
            SAMPLE.replace('\n', "\r").as_bytes(),
        ] {
            assert_eq!(Script::parse(bytes).unwrap().to_string(), SAMPLE);
        }
    }

    #[test]
    fn an_image_takes_only_what_suits_it() {
        for (lines, cause) in [
            ("bob stat a -", "only root and the host"),
            ("root tmpfs a", "does not work on an image"),
            ("root unlink /a", "relative to its root"),
            (
                "host heal\nhost damage bad_node huge 0",
                "before every other",
            ),
            ("host damage bad_limit huge 0", "no damage to xfs is called"),
            ("host damage bad_node big 0", "no directory is called 'big'"),
            ("host damage bad_node tiny 0", "works only on: huge"),
            ("host damage bad_node huge 520", "only 520 names"),
        ] {
            let text = format!("filesystem xfs-rmap\n{lines}");
            let error = Script::parse(text.as_bytes()).err().unwrap();
            assert!(error.contains(cause), "{error}");
        }
    }

    #[test]
    fn errors_name_the_line_and_the_cause() {
        for (line, cause) in [
            ("carol stat a -", "no role is called 'carol'"),
            ("bob", "a call must follow"),
            ("bob 0x stat a -", "'0x' is not a count"),
            ("bob stats a -", "no call is called 'stats'"),
            ("bob stat a", "stat takes [PATH FLAGS], not [a]"),
            ("bob stat a follow", "no flag is called 'follow'"),
            ("bob stat @4:a -", "'4' is not a slot"),
            ("bob stat a%0 -", "two hex digits"),
            ("bob stat a%00 -", "two hex digits"),
            ("bob stat é -", "as %XX"),
            ("bob chdir @0:a", "takes no @SLOT"),
            ("bob chmod a 799", "not an octal mode"),
            ("bob domain root", "there are: admin_t web_t"),
            ("bob drop_caches", "bob cannot call"),
            ("root ring_stat a -", "root cannot call"),
            ("host heal", "only on an image"),
        ] {
            let error = Script::parse(format!("{SAMPLE}{line}").as_bytes())
                .err()
                .unwrap();
            assert!(
                error.starts_with("line 4: ") && error.contains(cause),
                "{error}"
            );
        }
        for text in [
            "",
            "filesystem xfs",
            "filesystem vfat\nbob chdir a",
            "bob chdir a",
        ] {
            assert!(Script::parse(text.as_bytes()).is_err(), "{text}");
        }
    }
}
