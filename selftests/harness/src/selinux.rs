// SPDX-License-Identifier: GPL-2.0

//! Enforcing the small policy in `selinux.conf`, and changing it.

use crate::{fs::set_xattr, mount, process::run};
use std::{fs, io, path::Path};

/// The policy, with or without the rule that lets `web_t` search `web_data_t`.
#[derive(Clone, Copy, Debug)]
pub enum Policy {
    /// As written.
    Full,
    /// Without that rule.
    Stricter,
}

fn control(file: &str, value: impl AsRef<[u8]>) -> io::Result<()> {
    fs::write(format!("/sys/fs/selinux/{file}"), value)
}

/// Loads `policy`, which is compiled once a boot.
pub fn load(policy: Policy) -> io::Result<()> {
    let [text, binary] = ["conf", "policy"].map(|kind| format!("/run/{policy:?}.{kind}"));
    if !Path::new(&binary).exists() {
        let source = include_str!("selinux.conf");
        let source = match policy {
            Policy::Full => source.into(),
            Policy::Stricter => source.replace("allow web_t web_data_t:dir search;", ""),
        };
        fs::write(&text, source)?;
        run("checkpolicy", &["-U", "allow", "-o", &binary, &text]);
    }
    control("load", fs::read(binary)?)
}

/// Sets one of the policy's booleans.
pub fn set_boolean(name: &str, value: bool) -> io::Result<()> {
    control(&format!("booleans/{name}"), if value { "1" } else { "0" })?;
    control("commit_pending_bools", "1")
}

/// setenforce(8).
pub fn set_enforcing(value: bool) -> io::Result<()> {
    control("enforce", if value { "1" } else { "0" })
}

/// Enforces the full policy, with its booleans as written.
#[track_caller]
pub fn start() {
    if !Path::new("/sys/fs/selinux/enforce").exists() {
        mount::new("selinuxfs", "/sys/fs/selinux", "selinuxfs", "");
    }
    load(Policy::Full).expect("load the policy");
    // Booleans keep their values across a load.
    set_boolean("web_searches_optional", true).expect("set a boolean");
    set_boolean("audit_optional", false).expect("set a boolean");
    set_enforcing(true).expect("enforce the policy");
}

/// Moves this thread into `domain`. One with siblings can only go from `admin_t` to `web_t`.
pub fn enter(domain: &str) -> io::Result<()> {
    let context = format!("system_u:system_r:{domain}");
    fs::write("/proc/thread-self/attr/current", context)
}

/// Gives `path` the type `kind`, without following a last symlink.
pub fn label(path: impl AsRef<Path>, kind: &str) -> io::Result<()> {
    let context = format!("system_u:object_r:{kind}");
    set_xattr(path, "security.selinux", context.as_bytes())
}
