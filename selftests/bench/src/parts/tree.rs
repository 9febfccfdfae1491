// SPDX-License-Identifier: GPL-2.0

//! Building the files that cases look up.

use super::calls::Call;
use harness::{fs::make_dirs, sys::cstr, User};
use rustix::fs::sync;
use std::{
    env,
    ffi::CString,
    fs::{self, File},
    path::Path,
};

/// The ordinary user.
pub const USER: User = User::new(1000);
/// Where `scripts/vm` mounts the guest's disk.
pub const DISK: &str = "/mnt/ext4";

/// Makes `directory` the working directory. The first time, it is made and `fill` runs in it.
pub fn enter(directory: impl AsRef<Path>, fill: impl FnOnce()) {
    let directory = Path::new(DISK).join(directory);
    let is_new = !directory.exists();
    make_dirs(&directory);
    env::set_current_dir(&directory).expect("enter a directory");
    if is_new {
        fill();
        // Writeback would be charged to whichever sample it interrupted.
        sync();
    }
}

/// Makes empty files, and the directories above them, unless the last is there already.
pub fn make_files(paths: &[String]) {
    if paths.last().is_some_and(|last| Path::new(last).exists()) {
        return;
    }
    for path in paths {
        if File::create(path).is_err() {
            harness::fs::make_file(path);
        }
    }
    sync();
}

/// `paths` as C strings. Each is looked up, which puts it in the dcache.
pub fn visit(paths: &[String]) -> Vec<CString> {
    let paths: Vec<_> = paths.iter().map(cstr).collect();
    Call::Stat.find_all(&paths);
    paths
}

/// The path of file `index` of a set with `per_directory` in each directory: 7 components.
pub fn spread(index: usize, per_directory: usize) -> String {
    let (directory, file) = (index / per_directory, index % per_directory);
    format!("YYY/ZZZ/AAA/BBB/CCC/{directory:03}/F{file:02}")
}

/// Copies a program to the disk, where every user can run it and no lookup of it enters 9p.
pub fn install(program: &str) -> String {
    let copy = format!("{DISK}/{program}");
    if !Path::new(&copy).exists() {
        let search = env::var_os("PATH").unwrap_or_default();
        let mut places = env::split_paths(&search).map(|place| place.join(program));
        let original = places.find(|path| path.exists());
        let original = original.unwrap_or_else(|| panic!("no {program}: run scripts/setup"));
        fs::copy(original, &copy).expect(program);
        sync();
    }
    copy
}
