// SPDX-License-Identifier: GPL-2.0

//! What is relied on in each admitted file system. `docs/listing.md` has the reasons.

use super::{budget::Evict, contents::Contents, half_md4::Hasher};
use crate::{
    counters::Counter,
    vfs::directory::{magic, Dentry, Dir, Entry, Reading},
};

/// The position after the last entry of a hashed ext4 directory.
pub(super) const EXT4_END: i64 = i64::MAX;
/// The position after the last entry of a btrfs directory whose indices fit in 31 bits.
const BTRFS_END: i64 = i32::MAX as i64;
/// The inode number of the stub that stands for a subvolume in a snapshot of its parent.
const BTRFS_STUB: u64 = 2;
/// With more new names than this, reading an ext4 directory again is as cheap as placing them.
const MOST_PLACEMENTS: usize = 256;
const DT_UNKNOWN: u8 = 0;

/// A file system whose directories are cached.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Filesystem {
    Ext4,
    Xfs,
    Btrfs,
}

impl Filesystem {
    /// The file system that `dentry` seems to be on. [`Self::drives`] makes sure.
    #[inline]
    pub(super) fn of(dentry: Dentry<'_>) -> Option<Self> {
        match dentry.magic() {
            magic::EXT4 => Some(Self::Ext4),
            // Online repair rebuilds directories, and adopts orphans, without the VFS.
            magic::XFS if !cfg!(CONFIG_XFS_ONLINE_REPAIR) => Some(Self::Xfs),
            magic::BTRFS => Some(Self::Btrfs),
            _ => None,
        }
    }

    /// Whether this file system's driver is the one that `dentry` belongs to.
    pub(super) fn drives(self, dentry: Dentry<'_>) -> bool {
        matches!(
            (self, dentry.type_name()),
            (Self::Ext4, b"ext4" | b"ext3") | (Self::Xfs, b"xfs") | (Self::Btrfs, b"btrfs")
        )
    }

    /// Whether `dir` is an ordinary directory of this file system, at the moment.
    #[inline]
    pub(super) fn admits(self, dir: Dir<'_>) -> bool {
        !dir.transforms_names()
            && match self {
                Self::Ext4 => !dir.is_shut_down(),
                Self::Xfs => !dir.is_failed_xfs(),
                // The inode number of `..` comes from the dentry's parent.
                Self::Btrfs => dir.ino() != BTRFS_STUB && !dir.is_disconnected(),
            }
    }

    /// Whether a lookup of an absent name is known to leave a negative dentry. With `ascii-ci`, which
    /// cannot be seen from outside, xfs leaves none.
    pub(super) fn always_caches_absence(self) -> bool {
        self != Self::Xfs
    }

    /// Whether a change leaves the other names' cookies alone, and the end where it was.
    pub(super) fn keeps_cookies(self) -> bool {
        self != Self::Xfs
    }

    /// Whether a listing that ended at `end` has the kind of cookies that is described here.
    pub(super) fn is_usual_end(self, end: i64) -> bool {
        match self {
            Self::Ext4 => end == EXT4_END,
            Self::Xfs => end > 0,
            Self::Btrfs => end == BTRFS_END,
        }
    }

    /// Whether the names in `dir` can be `name_bytes` long in all, without the dots. A btrfs
    /// directory's size is twice that, which gives away a name that an ioctl has added.
    #[inline]
    pub(super) fn size_agrees(self, dir: Dir<'_>, name_bytes: usize) -> bool {
        self != Self::Btrfs || dir.size() / 2 == name_bytes as u64
    }

    /// Whether `dir` has an ext4 index. Gaining one changes the cookies of the dots.
    #[inline]
    pub(super) fn is_indexed(self, dir: Dir<'_>) -> bool {
        self == Self::Ext4 && dir.size() > dir.block_size()
    }

    /// The inode that a lookup of `entry` is sure to find, if the file system can be told of it.
    ///
    /// In one block, ext4 searches the very entries that it lists. A damaged index can hide a listed
    /// name. A whiteout's number is not known, and that of `..` may be out of date.
    #[inline]
    pub(super) fn inode_of(self, dir: Dir<'_>, entry: &Entry<'_>) -> Option<u64> {
        let is_sure = self == Self::Ext4 && !self.is_indexed(dir) && !matches!(entry.name, b"..");
        (is_sure && entry.ino != 0).then_some(entry.ino)
    }

    /// Whether each read needs the order prepared, for [`Self::shows_all`].
    pub(super) fn always_seeks(self) -> bool {
        self == Self::Btrfs
    }

    /// Whether the reader is to see every name. btrfs hides from an open file the names that were
    /// added since it was opened or last sought; those come last. May sleep.
    #[inline]
    pub(super) fn shows_all(self, reading: Reading<'_>, contents: &Contents) -> bool {
        self != Self::Btrfs
            || contents.last_placed().is_some_and(|last| {
                let mut seen = false;
                reading.ask(last.cookie, |entry| {
                    seen = entry == last;
                    false
                });
                seen
            })
    }

    /// Gives the new names their cookies, as far as this reader can see them. Fails if the order can
    /// no longer be known. May sleep.
    pub(super) fn place(
        self,
        reading: Reading<'_>,
        contents: &mut Contents,
        others: &dyn Evict,
    ) -> Option<()> {
        match self {
            Self::Ext4 => place_by_hash(reading.dir(), contents),
            Self::Xfs => None,
            Self::Btrfs => place_from_tail(reading, contents, others),
        }
    }
}

fn place_by_hash(dir: Dir<'_>, contents: &mut Contents) -> Option<()> {
    if contents.unplaced() > MOST_PLACEMENTS {
        return None;
    }
    let hasher = Hasher::of(dir)?;
    // A directory can have a hash function of its own, so test this one on a cookie that ext4 gave.
    // The dots of an indexed directory are not hashed.
    let mut known = contents.placed_from(0).take(3);
    let witness = known.find(|entry| hasher.cookie(entry.name) == Some(entry.cookie))?;
    let has_types = witness.kind != DT_UNKNOWN;
    drop(known);

    while let Some((offset, entry)) = contents.next_unplaced() {
        let kind = if has_types { entry.kind } else { DT_UNKNOWN };
        let (cookie, ino) = (hasher.cookie(entry.name)?, entry.ino);
        contents.place(offset, cookie, ino, kind)?;
        Counter::ListingPlacement.bump();
    }
    Some(())
}

/// btrfs numbers new entries upwards, so only the end of the directory has to be read.
fn place_from_tail(
    reading: Reading<'_>,
    contents: &mut Contents,
    others: &dyn Evict,
) -> Option<()> {
    let tail = contents.last_placed()?.cookie.checked_add(1)?;
    let outcome = reading.ask(tail, |entry| {
        let offset = contents.prepare_search(others).ok();
        let offset = offset.and_then(|()| contents.find(entry.name));
        let placed = offset.and_then(|at| contents.place(at, entry.cookie, entry.ino, entry.kind));
        placed
            .inspect(|()| Counter::ListingPlacement.bump())
            .is_some()
    });
    (outcome.error == 0 && !outcome.cut_short && outcome.position == BTRFS_END).then_some(())
}
