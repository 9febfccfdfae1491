// SPDX-License-Identifier: GPL-2.0

//! What bindgen finds in the kernel's headers.

pub(crate) const PATHCACHE_LOOKUP_LAST: u32 = 0x3;
pub(crate) const PATHCACHE_LOOKUP_PARENT: u32 = 0x400;
pub(crate) const PATHCACHE_LOOKUP_RESOLVE: u32 = 0x1f00_0200;

pub(crate) const NAME_MAX: u32 = 255;
pub(crate) const NAMECACHE_STABLE_POSITIONS: u32 = 2;
pub(crate) const NAMECACHE_APPENDS: u32 = 4;
pub(crate) const LISTING_ASK: u32 = 0;
pub(crate) const LISTING_ASK_AND_TELL: u32 = 1;
pub(crate) const LISTING_ABSENT: u32 = 2;

pub(crate) const PATHCACHE_DNAME_INLINE_LEN: u32 = 40;
pub(crate) const NEGATIVE_SPARE_BITS: u32 = 4;
pub(crate) const NEGATIVE_AGE: u32 = 1;
pub(crate) const NEGATIVE_EVICT_IDLE: u32 = 2;
pub(crate) const NEGATIVE_RELEASE: u32 = 4;
pub(crate) const NEGATIVE_EVICT_OWN: u32 = 8;
pub(crate) const NEGATIVE_EVICT_EXTRA: u32 = 16;

pub(crate) const EPERM: u32 = 1;
pub(crate) const ENOENT: u32 = 2;
pub(crate) const EACCES: u32 = 13;
pub(crate) const EXDEV: u32 = 18;
pub(crate) const ENOTDIR: u32 = 20;
pub(crate) const ENAMETOOLONG: u32 = 36;
pub(crate) const ENOTEMPTY: u32 = 39;
pub(crate) const ELOOP: u32 = 40;
