// SPDX-License-Identifier: GPL-2.0

//! Visiting other directories, roots, namespaces and settings, and coming back.

use harness::{fs::make_dirs, mount, process, scratch};
use rustix::process::fchdir;
use std::{
    env,
    fs::{self, File},
    os::unix::fs::chroot,
};

/// The absolute form of a path in the scratch directory.
pub fn absolute(path: &str) -> String {
    format!("{}/{path}", scratch())
}

/// Runs `body` in the directory `path`, which is made if need be.
pub fn in_directory<T>(path: &str, body: impl FnOnce() -> T) -> T {
    let here = File::open(".").expect("open the working directory");
    make_dirs(path);
    env::set_current_dir(path).expect(path);
    let result = body();
    fchdir(here).expect("return to the working directory");
    result
}

/// Runs `body` with `path` as the root. The working directory stays where it is.
pub fn in_root<T>(path: &str, body: impl FnOnce() -> T) -> T {
    let [root, here] = ["/", "."].map(|place| File::open(place).expect(place));
    chroot(path).expect(path);
    let result = body();
    fchdir(root).expect("enter the old root");
    chroot(".").expect("return to the old root");
    fchdir(here).expect("return to the working directory");
    result
}

/// A mount namespace that this process can enter.
pub struct Namespace(File);

impl Namespace {
    /// The one that the process is in.
    pub fn current() -> Self {
        Self(File::open("/proc/self/ns/mnt").expect("open the mount namespace"))
    }

    /// Moves into a private copy of the current one.
    pub fn fork() -> Self {
        mount::new_namespace();
        Self::current()
    }

    /// Moves into this one, and into its scratch directory.
    pub fn enter(&self) {
        process::enter(&self.0).expect("setns");
        env::set_current_dir(scratch()).expect("enter the scratch directory");
    }
}

/// A system-wide setting, which gets its old value back when this is dropped.
pub struct Setting {
    path: &'static str,
    old: String,
}

impl Setting {
    pub fn new(path: &'static str, value: &str) -> Self {
        let old = fs::read_to_string(path).expect(path);
        let setting = Self { path, old };
        setting.set(value);
        setting
    }

    pub fn set(&self, value: &str) {
        fs::write(self.path, value).expect(self.path);
    }
}

impl Drop for Setting {
    fn drop(&mut self) {
        self.set(&self.old);
    }
}
