// SPDX-License-Identifier: GPL-2.0

//! `pathcache status`.

use crate::{
    caches::{self, Negatives},
    error::Result,
    findings,
    module::{self, Stats, Values},
    mounts,
    report::{row, size, Format, Report},
};
use serde_json::json;
use std::{collections::BTreeMap, fs};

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
    let mut by_type = BTreeMap::<_, Vec<_>>::new();
    for (point, kind) in mounts::uncached(mountinfo) {
        by_type.entry(kind).or_default().push(point);
    }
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
    by_type.into_iter().map(describe).collect()
}

fn obstacles(parameters: &Values, stats: &Values) -> Vec<Obstacle> {
    let lsms = fs::read_to_string("/sys/kernel/security/lsm");
    let lsms = lsms.unwrap_or("unknown, without securityfs".into());
    let mut obstacles = general_obstacles(parameters, stats, lsms.trim());
    obstacles.extend(mount_obstacles(&mounts::read()));
    obstacles
}

/// The parts of this report.
impl Report {
    fn of_module(loaded: bool, shim: Option<bool>) -> Self {
        let module = match (loaded, shim) {
            (false, _) => "not loaded",
            (true, Some(false)) => "loaded, observe-only",
            (true, _) => "loaded",
        };
        let presence = shim.map_or("unknown", |shim| if shim { "present" } else { "missing" });
        Self {
            text: row("module", module) + &row("shim", presence),
            json: json!({"loaded": loaded, "shim": shim}),
        }
    }

    fn add_parameters(&mut self, parameters: &Values, shim: bool) {
        let works = |name: &&str| parameters.0.contains_key(*name) && (shim || *name == "profile");
        let features = FEATURES.into_iter().filter(works);
        let (on, off): (Vec<_>, _) = features.partition(|name| parameters.is_on(name));
        for (label, names) in [("on", on), ("off", off)] {
            if !names.is_empty() {
                self.text += &row(label, names.join(", "));
            }
        }
        self.json["parameters"] = json!(parameters.0);
    }

    fn add_caches(&mut self, stats: &Values) {
        let [used, limit] = ["memory_used", "memory_limit"].map(|name| stats.get(name));
        self.text += &row("memory", format!("{} of {}", size(used), size(limit)));
        self.text += &row("entries", stats.get("entries"));
        self.add(caches::describe(
            stats,
            stats,
            [None, Negatives::open().read()],
        ));
        self.json["memory"] = json!({"used": used, "limit": limit});
        let mismatches = stats.get("shadow_mismatches");
        if mismatches != 0 {
            self.text += &row("shadow mismatches", format!("{mismatches}: see dmesg"));
        }
    }

    fn add_obstacles(&mut self, obstacles: &[Obstacle]) {
        self.text += match obstacles {
            [] => "\nNothing keeps the fast path off, outside /dev, /proc and /sys.\n",
            _ => "\nKeeping the fast path off:\n",
        };
        for (_, sentence) in obstacles {
            self.text += &format!("- {sentence}\n");
        }
        let entry = |(kind, message): &Obstacle| json!({"kind": kind, "message": message});
        self.json["obstacles"] = obstacles.iter().map(entry).collect();
    }
}

/// Prints what can be known, and then fails if the module or root is missing.
pub fn run(format: Format) -> Result<u8> {
    let stats = Stats::open().and_then(|stats| stats.read());
    let shim = match &stats {
        Ok(stats) => Some(stats.is_on("shim")),
        Err(_) => module::kernel_has_shim(),
    };
    let loaded = module::is_loaded();
    let mut status = Report::of_module(loaded, shim);
    let mut parameters = Values::default();
    if loaded {
        parameters = module::parameters()?;
        status.add_parameters(&parameters, shim != Some(false));
    }
    if shim == Some(false) {
        status.add_obstacles(&[("shim", NO_SHIM.into())]);
    } else if let Ok(stats) = &stats {
        status.add_caches(stats);
        status.add_obstacles(&obstacles(&parameters, stats));
        status.add(findings::describe(&findings::of_caches(
            stats,
            stats,
            &parameters,
        )));
    }
    if let Ok(stats) = &stats {
        status.json["counters"] = json!(stats.0);
    }
    format.print(&status)?;
    stats.map(|_| 0)
}

#[cfg(test)]
mod tests {
    use super::*;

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
}
