// SPDX-License-Identifier: GPL-2.0

//! Running the `pathcache` command, which `$PATHCACHE_TOOL` names.

use harness::fs::make_file;
use serde_json::Value;
use std::{env, fs, path::Path, process::Command};

/// A shell that is static, and on tmpfs, so that starting it takes few lookups.
const SHELL: [&str; 3] = ["/run/guest/busybox", "sh", "-c"];
/// Looks up a path of four components and ten bytes, 200 times.
pub const WORK: &str = "i=0; while [ $((i += 1)) -le 200 ]; do [ -e a/b/c/file ]; done";

/// How a run ended.
#[derive(Debug)]
pub struct Run {
    pub status: i32,
    pub out: String,
    pub err: String,
}

impl Run {
    /// Standard output, which must be one JSON object.
    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.out).unwrap_or_else(|error| panic!("{error}: {self:?}"))
    }

    /// Asserts the exit status, and that each of `phrases` was printed.
    #[track_caller]
    pub fn says(&self, status: i32, phrases: &[&str]) {
        assert_eq!(self.status, status, "{self:?}");
        for phrase in phrases {
            let said = self.out.contains(phrase) || self.err.contains(phrase);
            assert!(said, "no '{phrase}' in:\n{}{}", self.out, self.err);
        }
    }
}

/// The command, copied to where any user can run it, with the words of `line`.
pub fn command(line: &str) -> Command {
    const COPY: &str = "/tmp/pathcache";
    if !Path::new(COPY).exists() {
        let built = env::var_os("PATHCACHE_TOOL").expect("PATHCACHE_TOOL is not set");
        fs::copy(built, COPY).expect("copy the command");
    }
    let mut command = Command::new(COPY);
    command.args(line.split_whitespace());
    command
}

/// The same, with a shell script as its COMMAND. The file that [`WORK`] needs is made.
pub fn around(line: &str, script: &str) -> Command {
    make_file("a/b/c/file");
    let mut command = command(line);
    command.arg("--").args(SHELL).arg(script);
    command
}

/// Runs `command` to its end.
pub fn finish(command: &mut Command) -> Run {
    let output = command.output().expect("run the command");
    let text = |bytes| String::from_utf8(bytes).expect("UTF-8");
    Run {
        status: output.status.code().expect("an exit status"),
        out: text(output.stdout),
        err: text(output.stderr),
    }
}

/// Runs the command with the words of `line`.
pub fn run(line: &str) -> Run {
    finish(&mut command(line))
}

/// Runs the command with the words of `line`, and `script` as its COMMAND.
pub fn run_around(line: &str, script: &str) -> Run {
    finish(&mut around(line, script))
}
