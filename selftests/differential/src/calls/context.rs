// SPDX-License-Identifier: GPL-2.0

//! Calls that change who looks paths up and from where, and the host's calls.

use super::{call, host, Call, ID};
use crate::{
    cast::Persona,
    host::protect_symlinks,
    word::Kind::{self, Flags, Number, Path},
};
use harness::{fs::drop_caches, mount, process};
use rustix::thread::CapabilitySet;
use std::{env, os::unix::fs::chroot};

const GROUPS: Kind = Flags(&[("staff", 1)]);
const CAPABILITIES: Kind = Flags(&[
    ("dac_override", CapabilitySet::DAC_OVERRIDE.bits()),
    ("dac_read_search", CapabilitySet::DAC_READ_SEARCH.bits()),
    ("fowner", CapabilitySet::FOWNER.bits()),
]);

pub const CALLS: &[Call] = &[
    call("become", &[ID, ID, GROUPS, CAPABILITIES], |_, w| {
        let persona = Persona {
            uid: w[0].unsigned(),
            gid: w[1].unsigned(),
            in_staff: w[2].number != 0,
            capabilities: w[3].number,
        };
        persona.assume()
    }),
    call("chdir", &[Path], |_, w| env::set_current_dir(w[0].path())),
    call("chroot", &[Path], |_, w| chroot(w[0].path())),
    call("pivot_root", &[Path, Path], |_, w| {
        mount::pivot_root(w[0].path(), w[1].path())
    }),
    call("unshare", &[], |_, _| process::unshare(libc::CLONE_NEWNS)),
    // Undoes the four above.
    call("go_home", &[], |actor, _| process::enter(&actor.home)),
    host("drop_caches", &[], |_, _| {
        // Whether one round frees a dentry that has been used depends on what else there is to free.
        (0..3).for_each(|_| drop_caches());
        Ok(())
    }),
    host("protect_symlinks", &[Number(1)], |_, w| {
        protect_symlinks(w[0].number)
    }),
    // These two do nothing in a run without the module.
    host("reload", &[], |host, _| {
        host.reload();
        Ok(())
    }),
    host("enable", &[Number(1)], |host, w| {
        host.enable(w[0].number);
        Ok(())
    }),
];
