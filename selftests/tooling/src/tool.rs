// SPDX-License-Identifier: GPL-2.0

//! Running the `pathcache` command, which `$PATHCACHE_TOOL` names.

use harness::fs::make_file;
use rustix::process::{kill_process, kill_process_group, Pid, Signal};
use serde_json::Value;
use std::{
    env, fs,
    io::{self, BufRead, BufReader},
    os::unix::process::CommandExt,
    path::Path,
    process::{Child, ChildStdout, Command, Stdio},
};

/// A shell that is static, and on tmpfs, so that starting it takes few lookups.
const SHELL: [&str; 3] = ["/run/guest/busybox", "sh", "-c"];
/// Looks up a path of four components and ten bytes, 200 times.
pub const WORK: &str = "i=0; while [ $((i += 1)) -le 200 ]; do [ -e a/b/c/file ]; done";

pub const KPROBES_ENABLED: &str = "/sys/kernel/debug/kprobes/enabled";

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
fn around(line: &str, script: &str) -> Command {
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

/// A run in a process group of its own, whose COMMAND waits for the end of its input.
pub struct Job {
    pub child: Child,
    output: BufReader<ChildStdout>,
}

impl Job {
    pub fn start(line: &str, prelude: &str) -> Self {
        let script = format!("{prelude}\necho ready; read -r line; exit 0");
        let mut command = around(line, &script);
        command.stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut child = command.process_group(0).spawn().unwrap();
        let mut output = BufReader::new(child.stdout.take().unwrap());
        output.read_line(&mut String::new()).unwrap();
        Self { child, output }
    }

    /// Signals the tool alone.
    pub fn signal(&self, signal: Signal) {
        kill_process(Pid::from_child(&self.child), signal).unwrap();
    }

    pub fn kill_group(&self) {
        kill_process_group(Pid::from_child(&self.child), Signal::KILL).unwrap();
    }

    /// Lets COMMAND end, and asserts that the tool succeeds.
    pub fn release(mut self) {
        self.child.stdin = None;
        assert_eq!(self.end().0, Some(0));
    }

    /// The tool's exit status and report, once all its processes have gone.
    pub fn end(mut self) -> (Option<i32>, String) {
        // Waiting would close this first.
        let input = self.child.stdin.take();
        let status = self.child.wait().unwrap();
        drop(input);
        (status.code(), io::read_to_string(self.output).unwrap())
    }
}

/// Runs `line` on an empty script, while the kernel's kprobes are switched off.
pub fn run_disarmed(line: &str) -> Run {
    fs::write(KPROBES_ENABLED, "0").unwrap();
    let run = run_around(line, "");
    fs::write(KPROBES_ENABLED, "1").unwrap();
    run
}

/// A key that is missing or null must not pass for a small number.
#[track_caller]
pub fn number(value: &Value) -> f64 {
    value.as_f64().expect("a number")
}

/// Checks the figures that [`WORK`] and the start of its shell give.
pub fn assert_describes_the_work(json: &Value) {
    let within = |name: &str, low, high| {
        let value = number(&json[name]);
        assert!((low..=high).contains(&value), "{name}: {json}");
    };
    within("lookups", 200.0, 220.0);
    within("mean_path_bytes", 9.5, 11.0);
    within("mean_components", 3.7, 4.1);
    within("skippable_share", 0.7, 0.75);
    within("leading_share", 0.7, 0.76);
    within("dcache_hit_rate", 0.5, 1.0);
    assert_eq!(json["depths"][3]["components"], "4");
    assert!(number(&json["depths"][3]["lookups"]) >= 200.0);
    assert_eq!(json["warnings"], Value::Array(vec![]));
}
