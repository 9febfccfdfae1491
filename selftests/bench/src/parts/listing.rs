// SPDX-License-Identifier: GPL-2.0

//! Listing a directory, and creating a file in one.

use super::{
    calls::{list, rename},
    tree,
};
use crate::{
    case::Case,
    meter::{elapsed, Meter},
    words::grouped,
};
use harness::sys::{cstr, new_file};
use rustix::fs::sync;
use std::{ffi::CString, fs};

const SIZES: [usize; 4] = [10, 100, 1000, 10_000];

fn file(directory: &str, index: usize) -> String {
    format!("{directory}/file-{index:05}")
}

/// The directory that is number `copy` of those with `size` files.
fn directory(size: usize, copy: usize) -> CString {
    tree::enter("listing", || ());
    let name = format!("{size}-{copy}");
    tree::make_files(
        &(0..size)
            .map(|index| file(&name, index))
            .collect::<Vec<_>>(),
    );
    cstr(name)
}

fn repeated(size: usize) -> Case {
    let name = format!("readdir.{size}");
    let title = format!("listing {} entries", grouped(size));
    Case::new(name, title, move || {
        let directory = directory(size, 0);
        let count = (5000 / size).max(3);
        move |meter: &Meter| meter.repeat(3, count, || list(&directory, size))
    })
}

fn first(size: usize, copies: usize) -> Case {
    let title = format!("a first listing of {}, never repeated", grouped(size));
    Case::new(format!("first.{size}"), title, move || {
        let other = directory(100, 0);
        let directories: Vec<_> = (0..copies).map(|copy| directory(size, copy)).collect();
        move |meter: &Meter| {
            list(&other, 100);
            let list_all = || directories.iter().for_each(|path| list(path, size));
            meter.watch(|| elapsed(list_all)) / copies as f64
        }
    })
}

fn maildir() -> Case {
    Case::new("maildir", "rename one file, then list all 1,000", || {
        let directory = directory(1000, 0);
        let names = |index| {
            let name = file(directory.to_str().unwrap(), index);
            [cstr(&name), cstr(name + ":2,S")]
        };
        let names: Vec<_> = (0..1000).step_by(40).map(names).collect();
        move |meter: &Meter| {
            let mut messages = names.iter();
            let cost = meter.repeat(5, names.len() - 5, || {
                let [unread, read] = messages.next().unwrap();
                rename(unread, read);
                list(&directory, 1000);
            });
            names.iter().for_each(|[unread, read]| rename(read, unread));
            cost
        }
    })
}

/// Times `mkstemp`, and then removes its file, so that the directory keeps its size.
fn time_mkstemp(template: &str) -> f64 {
    let mut name = cstr(template).into_bytes_with_nul();
    let mut descriptor = -1;
    // SAFETY: `name` is a writable C string.
    let cost = elapsed(|| descriptor = unsafe { libc::mkstemp(name.as_mut_ptr().cast()) });
    // SAFETY: The descriptor is new.
    drop(unsafe { new_file(descriptor) }.expect("mkstemp"));
    fs::remove_file(str::from_utf8(&name[..template.len()]).unwrap()).unwrap();
    cost
}

/// A directory that is older than the module is complete only once it has been listed.
fn mkstemp(size: usize, listed: bool) -> Case {
    const COUNT: usize = 100;
    let (name, remark) = if listed {
        ("mkstemp", "")
    } else {
        ("mkstemp-unlisted", ", never listed")
    };
    let title = format!("mkstemp among {}{remark}", grouped(size));
    Case::new(format!("{name}.{size}"), title, move || {
        let directory = directory(size, 0);
        let template = format!("{}/tmpXXXXXX", directory.to_str().unwrap());
        move |meter: &Meter| {
            let run = |count| (0..count).map(|_| time_mkstemp(&template)).sum::<f64>();
            // Each sample starts a transaction of the journal, and none has to end one.
            sync();
            if listed {
                list(&directory, size);
            }
            run(20);
            meter.watch(|| run(COUNT)) / COUNT as f64
        }
    })
}

pub fn cases() -> Vec<Case> {
    let mut cases = Vec::from(SIZES.map(repeated));
    cases.extend([first(10, 50), first(1000, 2), first(10_000, 1), maildir()]);
    cases.extend(SIZES.map(|size| mkstemp(size, true)));
    cases.push(mkstemp(10_000, false));
    cases
}
