// SPDX-License-Identifier: GPL-2.0

//! Starting a process, which copies its parent's creds.

use super::{
    calls::Call,
    lookup::{Ground, DEEP},
    tree,
};
use crate::{case::Case, meter::Meter};
use harness::{process::spawn, sys::cstr};
use std::{os::unix::process::CommandExt, process::Command};

fn starting(name: &str, title: &str, child: fn(&str)) -> Case {
    Case::new(name, title, move || {
        Ground::Ext4.enter_patterns();
        let program = tree::install("busybox");
        move |meter: &Meter| {
            // The parent has a PCC.
            (0..100).for_each(|_| Call::Stat.find(&cstr(DEEP)));
            meter.repeat(30, 60, || spawn(|| child(&program)).join())
        }
    })
}

pub fn cases() -> Vec<Case> {
    vec![
        starting("fork", "fork, exit and wait", |_| ()),
        starting(
            "exec",
            "the same, with exec of a static program",
            |busybox| panic!("{}", Command::new(busybox).arg("true").exec()),
        ),
    ]
}
