// SPDX-License-Identifier: GPL-2.0

//! Other people's suites, which must not be able to tell that the module is there.

use harness::{fs::make_dirs, module, mount, scratch, system::sized, tests, Module, Test};
use std::{env, fs, process::Command};

pub const TESTS: &[Test] = tests![
    pjdfstest_on_xfs,
    pjdfstest_on_ext4,
    openat2 = kselftest("openat2/openat2_test", 90),
    openat2_resolve,
    openat2_rename_attack = kselftest("openat2/rename_attack_test", 2),
    mount_nosymfollow = kselftest("mount/nosymfollow-test", 0),
    mount_unprivileged_remount = kselftest("mount/unprivileged-remount-test", 0),
    mount_setattr = kselftest("mount_setattr/mount_setattr_test", 15),
    stress_ng_in_shadow_mode,
];

const PJDFSTEST_CONFIG: &str = r#"
[features]
posix_fallocate = {}
rename_ctime = {}
utime_now = {}
utimensat = {}
[settings]
naptime = 0.02
allow_remount = false
[dummy_auth]
entries = [["nobody", "nogroup"], ["daemon", "daemon"]]
"#;

/// The stressors that look paths up, change them or list them.
const PATH_STRESSORS: &str = "access bind-mount chdir chmod chown dentry dir dirdeep dirmany \
    filename fstat getdent link mknod open rename symlink touch utime xattr";
/// The rest of the class, but for those whose file systems the kernel lacks.
const OTHER_STRESSORS: &str = "chattr copy-file dnotify dup eventfd fallocate fanotify fcntl \
    fiemap file-ioctl flock fpunch fsize handle hdd inode-flags inotify io iomix ioprio lease \
    locka lockf lockofd procfs sync-file";

/// The exit status, and the lines of output that `verdict` makes something of.
fn results(
    command: &mut Command,
    verdict: fn(&str) -> Option<String>,
) -> (Option<i32>, Vec<String>) {
    let program = format!("{command:?}");
    let output = command.output().expect(&program);
    let text = String::from_utf8_lossy(&output.stdout);
    let verdicts = text.lines().filter_map(verdict).collect();
    (output.status.code(), verdicts)
}

/// Runs `command` without the module and with it. At least `least` of its verdicts must be passes.
fn compare(command: &mut Command, verdict: fn(&str) -> Option<String>, least: usize) {
    module::unload_if_loaded().unwrap();
    let (stock_status, stock) = results(command, verdict);
    // These suites use most paths only a few times.
    let module = Module::load("eager=1");
    let (status, loaded) = results(command, verdict);

    let count = |word| stock.iter().filter(|line| line.starts_with(word)).count();
    let (passed, skipped, hits) = (count("ok"), count("skipped"), module.counter("hits"));
    println!(
        "{passed} passed, {skipped} skipped, {} failed; {hits} hits",
        count("FAILED")
    );
    for line in stock.iter().filter(|line| line.starts_with("FAILED")) {
        println!("without the module too: {line}");
    }
    for (stock, loaded) in stock.iter().zip(&loaded) {
        assert_eq!(stock, loaded, "without the module, and with it");
    }
    assert_eq!((stock_status, stock.len()), (status, loaded.len()));
    assert!(
        passed >= least && (least > 0 || status == Some(0)),
        "the suite itself did not run"
    );
    // The programs that print no results work on ramfs, so only their mounts reach the module.
    let sign = if least > 0 { "hits" } else { "invalidations" };
    assert!(module.counter(sign) > 0, "no {sign}");
}

fn pjdfstest_on_xfs() {
    mount::xfs("tested");
    pjdfstest();
}

/// Here one of its tests makes 65,000 links.
fn pjdfstest_on_ext4() {
    make_dirs("tested");
    pjdfstest();
}

fn pjdfstest() {
    fs::write("config.toml", PJDFSTEST_CONFIG).unwrap();
    mount::tmpfs("other");
    let mut command = Command::new("pjdfstest");
    let [tested, other] = ["tested", "other"].map(|name| format!("{}/{name}", scratch()));
    command.args(["-c", "config.toml", "-p", &tested, "-s", &other]);
    let verdict = |line: &str| match line.split_whitespace().collect::<Vec<_>>()[..] {
        [name, verdict @ ("ok" | "skipped" | "FAILED")] => Some(format!("{verdict} {name}")),
        _ => None,
    };
    compare(command.env("NO_COLOR", "1"), verdict, 300);
}

/// A program that prints no results is judged by its exit status, and has a `least` of 0.
fn kselftest(program: &str, least: usize) {
    let mut directory = env::var("PATHCACHE_CACHE").expect("PATHCACHE_CACHE") + "/tools/kselftests";
    if cfg!(target_arch = "aarch64") {
        directory += "-arm64";
    }
    // Descriptions hold counts and temporary names, so a test goes by its number.
    let verdict = |line: &str| {
        let (verdict, rest) = match line.strip_prefix("not ok ") {
            Some(rest) => ("FAILED", rest),
            None if line.contains("# SKIP") => ("skipped", line.strip_prefix("ok ")?),
            None => ("ok", line.strip_prefix("ok ")?),
        };
        Some(format!("{verdict} {}", rest.split(' ').next()?))
    };
    let mut command = Command::new(format!("{directory}/{program}"));
    compare(&mut command, verdict, least);
}

fn openat2_resolve() {
    // It takes /tmp to be a mount point.
    mount::tmpfs("/tmp");
    kselftest("openat2/resolve_test", 80);
}

fn stress_ng_in_shadow_mode() {
    let module = Module::load("shadow=1");
    let (seconds, others) = sized(("1", ""), ("1", ""), ("5", OTHER_STRESSORS));
    let stressors: Vec<_> = PATH_STRESSORS
        .split(' ')
        .chain(others.split_whitespace())
        .collect();
    // Several at once, so that each also runs into the others' changes.
    for group in stressors.chunks(4) {
        let mut command = Command::new("stress-ng");
        command.args(["--verify", "--timeout", seconds, "--temp-path", scratch()]);
        for name in group {
            command.arg(format!("--{name}")).arg("1");
        }
        let output = command.output().expect("run stress-ng");
        let text = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
        text.lines()
            .filter(|line| line.contains("skip"))
            .for_each(|line| println!("{line}"));
        assert!(output.status.success(), "{group:?}: {text}");
    }
    let end = module.counters();
    let (count, checks) = (stressors.len(), end["shadow_checks"]);
    println!("{count} stressors, {checks} shadow checks");
    assert!(checks > 1000 && end["shadow_mismatches"] == 0, "{end:?}");
}
