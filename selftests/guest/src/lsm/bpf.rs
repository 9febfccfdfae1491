// SPDX-License-Identifier: GPL-2.0

//! The cache stands aside while a BPF program is attached to a hook that walks call.

use crate::support::{require_lsm, stat, Answer::Failed, Cache, ALICE, FILE, OK};
use harness::{
    fs::{make_file, make_link},
    sys::new_file,
    tests, Test,
};
use libc::EACCES;
use std::{
    fs::{self, File},
    os::fd::AsRawFd,
};

pub const TESTS: &[Test] = tests![on_search, on_following_a_link, on_another_hook];

/// The id of the function `name` in the kernel's BTF.
fn function_id(name: &str) -> u32 {
    const FUNCTION: usize = 12;
    let btf = fs::read("/sys/kernel/btf/vmlinux").unwrap();
    let word = |at: usize| u32::from_ne_bytes(btf[at..at + 4].try_into().unwrap()) as usize;
    let (header, wanted) = (word(4), format!("{name}\0"));
    let (mut at, strings) = (header + word(8), header + word(16));
    let end = at + word(12);
    let mut id = 1;
    while at < end {
        let (kind, members) = (word(at + 4) >> 24 & 0x1f, word(at + 4) & 0xffff);
        if kind == FUNCTION && btf[strings + word(at)..].starts_with(wanted.as_bytes()) {
            return id;
        }
        // What follows the common part depends on the kind: see Documentation/bpf/btf.rst.
        at += 12
            + match kind {
                1 | 14 | 17 => 4,
                3 => 12,
                4 | 5 | 15 | 19 => 12 * members,
                6 | 13 => 8 * members,
                _ => 0,
            };
        id += 1;
    }
    panic!("the kernel's BTF has no {name}");
}

/// # Safety
///
/// `attributes` is the `union bpf_attr` for `command`, which returns a descriptor.
unsafe fn bpf(command: i32, attributes: &[u64]) -> File {
    let (start, size) = (attributes.as_ptr(), size_of_val(attributes));
    // SAFETY: The caller vouches for the attributes, and the descriptor is new.
    unsafe { new_file(libc::syscall(libc::SYS_bpf, command, start, size)) }.expect("bpf")
}

/// Has `hook` refuse Alice, until the result is dropped.
fn refuse_alice(hook: &str) -> File {
    const PROG_LOAD: i32 = 5;
    const RAW_TRACEPOINT_OPEN: i32 = 17;
    const PROG_TYPE_LSM: u64 = 29;
    const LSM_MAC: u64 = 27;
    const GET_CURRENT_UID_GID: i32 = 15;
    let instruction = |code: u64, skip: u64, value: i32| code | skip << 16 | (value as u64) << 32;
    let code = [
        instruction(0x85, 0, GET_CURRENT_UID_GID), // call
        instruction(0x16, 2, ALICE.uid as i32),    // if w0 == value, skip
        instruction(0xb7, 0, 0),                   // r0 = value
        instruction(0x95, 0, 0),                   // exit
        instruction(0xb7, 0, -EACCES),
        instruction(0x95, 0, 0),
    ];

    let mut load = [0; 14];
    load[0] = PROG_TYPE_LSM | (code.len() as u64) << 32;
    load[1] = code.as_ptr() as u64;
    load[2] = c"GPL".as_ptr() as u64;
    load[8] = LSM_MAC << 32;
    load[13] = u64::from(function_id(&format!("bpf_lsm_{hook}"))) << 32;
    // SAFETY: `load` points at the code and at a C string, which both outlive the call.
    let program = unsafe { bpf(PROG_LOAD, &load) };
    // SAFETY: There is no name, only the program's descriptor.
    unsafe { bpf(RAW_TRACEPOINT_OPEN, &[0, program.as_raw_fd() as u64]) }
}

fn stands_aside(hook: &str, path: &str) {
    require_lsm("bpf");
    let cache = Cache::get();
    let mut link = None;
    let attach = || link = Some(refuse_alice(hook));
    cache.follows(stat(path).by(ALICE), attach, EACCES);
    assert_eq!(cache.counter("lsm_unsettled"), 1);
    let moved = cache.refuses(stat(path), OK, "miss_lsm");
    assert_eq!(moved["hits"], 0);

    drop(link);
    assert_eq!(cache.counter("lsm_unsettled"), 0);
    cache.warm(stat(path).by(ALICE));
}

fn on_search() {
    make_file(FILE);
    stands_aside("inode_permission", FILE);
}

fn on_following_a_link() {
    make_file(FILE);
    make_link("b", "a/link");
    stands_aside("inode_follow_link", "a/link/c/file");
}

fn on_another_hook() {
    require_lsm("bpf");
    let cache = Cache::get();
    make_file(FILE);
    let _link = refuse_alice("inode_getattr");
    let answer = cache.warm_until("hits_whole", stat(FILE).by(ALICE));
    assert_eq!(answer, Failed(EACCES));
}
