// SPDX-License-Identifier: GPL-2.0

//! Starting a process, which copies its parent's creds.

use super::{calls::Call, lmbench::lat_proc, lookup::Ground, tree};
use crate::{case::Case, meter::Meter, paths::DEEP};
use harness::{
    fs::{chmod, make_dirs},
    sys::cstr,
};
use nix::sys::personality::{self, Persona};
use std::fs;

/// Where Debian's `lat_proc` looks for the program to run.
const HELLO: &str = "/var/tmp/lmbench/hello";

/// Has `lat_proc` run a static program, since libraries would come over 9p.
fn install_hello() {
    make_dirs("/var/tmp/lmbench");
    fs::write(HELLO, format!("#!{} true\n", tree::install("busybox"))).expect(HELLO);
    chmod(HELLO, 0o755).expect(HELLO);
}

fn starting(name: &'static str, title: &str) -> Case {
    Case::new(name, title, move || {
        Ground::Ext4.enter_patterns();
        install_hello();
        let sample = lat_proc(name);
        move |meter: &Meter| {
            // A random layout changes the number of page tables, and the cost by several percent.
            personality::set(Persona::ADDR_NO_RANDOMIZE).expect("personality");
            // These creds have a PCC.
            (0..100).for_each(|_| Call::Stat.find(&cstr(DEEP)));
            sample(meter)
        }
    })
}

pub fn cases() -> Vec<Case> {
    vec![
        starting("fork", "fork, exit and wait"),
        starting("exec", "the same, with exec of a static program"),
    ]
}
