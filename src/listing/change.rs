// SPDX-License-Identifier: GPL-2.0

//! Following changes to directories. Each runs with its directory locked against readers.

use super::{
    cache::{self, Cache},
    contents::Contents,
    directory::Directory,
};
use crate::{
    counters::Counter,
    lockless::Refusal,
    sys::errno::ENOTEMPTY,
    vfs::listing::{Dentry, Dir, ListingView, Target, NAME_MAX},
};
use kernel::prelude::*;

impl Cache {
    /// `dentry` is about to become an empty directory.
    pub(super) fn making(&self, dentry: Dentry<'_>, view: ListingView) {
        if let Some(mut directory) = cache::is_on().then(|| self.watch(dentry, view)).flatten() {
            directory.start_empty();
            Counter::ListingMkdir.bump();
        }
    }

    /// Applies `change` to the contents of `dir`, if it has any. If that fails, forgets `dir`.
    #[inline(always)]
    fn update(&self, dir: Dir<'_>, change: impl FnOnce(&mut Contents, ListingView) -> Result) {
        let mut loan = match self.directories.write(dir.key()) {
            Ok(loan) => loan,
            Err(Refusal::Missing) => return dir.watch(false),
            // A file system may let go of the lock in the middle of a read.
            Err(Refusal::Busy) => return self.forget(dir.key()),
        };
        let directory: &mut Directory = &mut loan;
        directory.draft = None;
        directory.backoff = directory.backoff.saturating_sub(1);
        let Some(contents) = &mut directory.contents else {
            return;
        };
        // The dentry of a casefolded name need not spell it as the directory does.
        if dir.transforms_names() || change(contents, directory.view).is_err() {
            return self.forget(dir.key());
        }
        if !directory.view.keeps_positions() {
            contents.forget_order();
        }
        Counter::ListingUpdate.bump();
    }

    /// `dir` has gained `name`. Only its file system knows the inode of a whiteout.
    pub(super) fn added(&self, dir: Dir<'_>, name: &[u8], target: Option<Target>) {
        self.update(dir, |contents, _| {
            let Target { ino, kind } = target.unwrap_or_else(|| {
                contents.forget_order();
                Target { ino: 0, kind: 0 }
            });
            match name.len() <= NAME_MAX {
                true => contents.add(name, ino, kind, self),
                false => Err(EINVAL),
            }
        });
    }

    /// `dir` has lost `name`.
    pub(super) fn removed(&self, dir: Dir<'_>, name: &[u8]) {
        self.update(dir, |contents, view| {
            contents.remove(name, self)?;
            // A damaged directory can list a name twice, and only its file system knows which has gone.
            // Where names are not appended, equal ones share a position or the order is forgotten anyway.
            if view.appends() && contents.find(name).is_some() {
                contents.forget_order();
            }
            Ok(())
        });
    }

    /// `dir` has another `..`.
    pub(super) fn moved(&self, dir: Dir<'_>) {
        self.update(dir, |contents, _| {
            contents.forget_order();
            Ok(())
        });
    }

    /// A change to `dir` failed, and may have left some of its work behind.
    pub(super) fn failed(&self, dir: Dir<'_>, error: i32) {
        // Each file system finds that a directory is not empty before it changes anything.
        if error != ENOTEMPTY.into() {
            self.forget(dir.key());
        }
    }
}
