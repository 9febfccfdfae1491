// SPDX-License-Identifier: GPL-2.0

//! `pathcache status`.

use crate::{
    caches::{self, Negatives},
    error::Result,
    findings,
    module::{self, Span, Stats, Values},
    mounts,
    report::{size, Format, Report},
};
use serde_json::json;
use std::fs;

/// The parameters that turn something on.
const FEATURES: [&str; 8] = [
    "enabled",
    "listing",
    "keep_negatives",
    "trim_negatives",
    "verify_paths",
    "shadow",
    "eager",
    "profile",
];
/// How many mountpoints of one type are named.
const EXAMPLES: usize = 4;

/// Something that keeps the fast path off: a word for programs, and a sentence for people.
type Obstacle = (&'static str, String);

const NO_SHIM: &str = "This kernel lacks the shim (CONFIG_VFS_LOOKUP_HOOKS), so nothing can be \
    cached. 'pathcache profile' still shows what a cache could skip.";

/// What holds for every path.
fn general_obstacles(parameters: &Values, stats: &Values, lsms: &str) -> Vec<Obstacle> {
    let disabled = "The module is switched off (enabled=0). Set enabled=1.";
    let shadow = "Shadow mode is on (shadow=1), so each hit is also walked. Set shadow=0.";
    let unsupported = format!(
        "A security module that does not announce changes to its rules, as Smack does not, checks \
         each directory search, so no lookup is cached. Active: {lsms}. Boot with an lsm= that leaves it out."
    );
    let unsettled = "A BPF program is attached to an LSM hook that walks call, or SELinux is \
        changing its policy. No lookup is cached until that ends.";
    let all = [
        (!parameters.is_on("enabled"), "disabled", disabled),
        (parameters.is_on("shadow"), "shadow", shadow),
        (stats.is_on("lsm_unsupported"), "lsm", &unsupported),
        (stats.is_on("lsm_unsettled"), "lsm", unsettled),
    ];
    let present = all.into_iter().filter(|obstacle| obstacle.0);
    present.map(|(_, kind, text)| (kind, text.into())).collect()
}

fn mount_obstacles(mountinfo: &[u8]) -> Vec<Obstacle> {
    let describe = |(kind, points): (String, Vec<String>)| {
        let named = points[..points.len().min(EXAMPLES)].join(", ");
        let mut text = format!("Paths that enter {kind} are not cached: {named}");
        if points.len() > EXAMPLES {
            text += &format!(" and {} more", points.len() - EXAMPLES);
        }
        text += match points[0].as_str() {
            "/" => ". As the root is there, no absolute path is.",
            _ => ".",
        };
        ("filesystem", text)
    };
    mounts::uncached(mountinfo)
        .into_iter()
        .map(describe)
        .collect()
}

fn describe_module(report: &mut Report, loaded: bool, shim: Option<bool>) {
    let module = match (loaded, shim) {
        (false, _) => "not loaded",
        (true, Some(false)) => "loaded, observe-only",
        (true, _) => "loaded",
    };
    let presence = shim.map_or("unknown", |shim| if shim { "present" } else { "missing" });
    report.row("module", module);
    report.row("shim", presence);
    report.keys(json!({"loaded": loaded, "shim": shim}));
}

fn describe_parameters(report: &mut Report, parameters: &Values, shim: bool) {
    let works = |name: &&str| parameters.0.contains_key(*name) && (shim || *name == "profile");
    let features = FEATURES.into_iter().filter(works);
    let (on, off): (Vec<_>, _) = features.partition(|name| parameters.is_on(name));
    for (label, names) in [("on", on), ("off", off)] {
        if !names.is_empty() {
            report.row(label, names.join(", "));
        }
    }
    report.json["parameters"] = json!(parameters.0);
}

fn describe_obstacles(report: &mut Report, obstacles: &[Obstacle]) {
    report.text += match obstacles {
        [] => "\nNothing keeps the fast path off, outside /dev, /proc and /sys.\n",
        _ => "\nKeeping the fast path off:\n",
    };
    for (_, sentence) in obstacles {
        report.text += &format!("- {sentence}\n");
    }
    let entry = |(kind, message): &Obstacle| json!({"kind": kind, "message": message});
    report.json["obstacles"] = obstacles.iter().map(entry).collect();
}

fn describe_caches(report: &mut Report, stats: &Values, parameters: &Values) {
    let [used, limit] = ["memory_used", "memory_limit"].map(|name| stats.get(name));
    report.row("memory", format!("{} of {}", size(used), size(limit)));
    report.json["memory"] = json!({"used": used, "limit": limit});
    report.row("entries", stats.get("entries"));
    let span = Span::new(&Values::default(), stats.clone());
    caches::describe(report, &span, [None, Negatives::open().read()]);
    if let mismatches @ 1.. = stats.get("shadow_mismatches") {
        report.row("shadow mismatches", format!("{mismatches}: see dmesg"));
    }
    let lsms = fs::read_to_string("/sys/kernel/security/lsm");
    let lsms = lsms.unwrap_or("unknown, without securityfs".into());
    let mut obstacles = general_obstacles(parameters, stats, lsms.trim());
    obstacles.extend(mount_obstacles(&mounts::read()));
    describe_obstacles(report, &obstacles);
    findings::describe(report, &findings::of_caches(&span, parameters));
}

/// Prints what can be known, and then fails if the module or root is missing.
pub fn run(format: Format) -> Result<u8> {
    let stats = Stats::open().and_then(|stats| stats.read());
    let shim = match &stats {
        Ok(stats) => Some(stats.is_on("shim")),
        Err(_) => module::kernel_has_shim(),
    };
    let (mut report, mut parameters) = (Report::default(), Values::default());
    let loaded = module::is_loaded();
    describe_module(&mut report, loaded, shim);
    if loaded {
        parameters = module::parameters()?;
        describe_parameters(&mut report, &parameters, shim != Some(false));
    }
    if shim == Some(false) {
        describe_obstacles(&mut report, &[("shim", NO_SHIM.into())]);
    } else if let Ok(stats) = &stats {
        describe_caches(&mut report, stats, &parameters);
    }
    if let Ok(stats) = &stats {
        report.json["counters"] = json!(stats.0);
    }
    format.print(&report)?;
    stats.map(|_| 0)
}

#[test]
fn names_the_security_modules() {
    let parameters = Values::parse("enabled 1").unwrap();
    let with = |stats| general_obstacles(&parameters, &Values::parse(stats).unwrap(), "smack");
    assert_eq!(with("lsm_unsupported 0"), []);
    assert!(with("lsm_unsupported 1")[0].1.contains("Active: smack."));
    assert!(with("lsm_unsettled 1")[0].1.contains("BPF"));
}

#[test]
fn says_what_an_uncached_root_means() {
    let obstacles = mount_obstacles(b"1 0 0:1 / / rw - nfs server:/ rw");
    assert!(obstacles[0].1.contains("no absolute path"));
}
