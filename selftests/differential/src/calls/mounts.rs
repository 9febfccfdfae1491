// SPDX-License-Identifier: GPL-2.0

//! Calls that change mounts.

use super::{call, Call};
use crate::{
    actor::Actor,
    word::{
        Kind::{self, Flags, Path},
        Word,
    },
};
use harness::{
    fs::{statx, CWD},
    mount::{self, mount},
};
use std::io;

const BIND: Kind = Flags(&[("rec", libc::MS_REC)]);
const UMOUNT: Kind = Flags(&[("detach", libc::MNT_DETACH as u64)]);
const PROPAGATION: Kind = Flags(&[
    ("shared", libc::MS_SHARED),
    ("slave", libc::MS_SLAVE),
    ("private", libc::MS_PRIVATE),
    ("unbindable", libc::MS_UNBINDABLE),
    ("rec", libc::MS_REC),
]);
const OPTIONS: Kind = Flags(&[
    ("ro", libc::MS_RDONLY),
    ("noexec", libc::MS_NOEXEC),
    ("nosymfollow", libc::MS_NOSYMFOLLOW),
    ("noatime", libc::MS_NOATIME),
    ("relatime", libc::MS_RELATIME),
    ("strictatime", libc::MS_STRICTATIME),
]);

pub const CALLS: &[Call] = &[
    call("tmpfs", &[Path], |_, w| {
        mount("tmpfs", w[0].path(), "tmpfs", 0, "mode=777")
    }),
    call("bind", &[Path, Path, BIND], |_, w| {
        let flags = libc::MS_BIND | w[2].number;
        mount(w[0].path(), w[1].path(), "", flags, "")
    }),
    call("move", &[Path, Path], |_, w| {
        mount(w[0].path(), w[1].path(), "", libc::MS_MOVE, "")
    }),
    call("idmap", &[Path, Path], |actor, w| {
        let tree = mount::clone_idmapped(w[0].path(), &actor.props.swapped_users)?;
        mount::attach(&tree, w[1].path())
    }),
    call("propagate", &[Path, PROPAGATION], |_, w| {
        mount::change(w[0].path(), w[1].number)
    }),
    call("remount", &[Path, OPTIONS], |_, w| {
        mount::change(w[0].path(), libc::MS_REMOUNT | libc::MS_BIND | w[1].number)
    }),
    call("umount", &[Path, UMOUNT], umount),
];

fn umount(_: &mut Actor<'_>, w: &[Word]) -> io::Result<()> {
    let id = |path| statx(CWD, path, 0).map(|status| status.stx_mnt_id);
    // Unmounting one's root makes its file system read-only, which would outlast the run.
    if id(w[0].path())? == id("/".as_ref())? {
        return Err(io::Error::from_raw_os_error(libc::EINVAL));
    }
    mount::umount(w[0].path(), w[1].int())
}
