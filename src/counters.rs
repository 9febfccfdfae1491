// SPDX-License-Identifier: GPL-2.0

//! Per-CPU event counters.

#![forbid(unsafe_code)]

use crate::{sys, vfs::name::Name};

macro_rules! counters {
    ($($variant:ident $name:literal,)*) => {
        /// An event that is counted. `docs/reference.md` says what each one means.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[repr(u8)]
        pub(crate) enum Counter { $($variant,)* }

        const ALL: &[(Counter, &str)] = &[$((Counter::$variant, $name),)*];
    };
}

counters! {
    HitWhole "hits_whole",
    HitPrefix "hits_prefix",
    HitNegative "hits_negative",

    MissCold "miss_cold",
    MissStale "miss_stale",
    MissFilesystem "miss_filesystem",
    MissCapability "miss_capability",
    MissAudit "miss_audit",
    MissLsm "miss_lsm",
    MissSymlink "miss_symlink",
    MissGuard "miss_guard",
    MissTooLong "miss_too_long",
    MissRace "miss_race",
    MissError "miss_error",
    MissMemory "miss_memory",
    MissDisabled "miss_disabled",
    MissBypassed "miss_bypassed",

    PartialHit "partial_hits",
    Fill "fills",
    Grant "grants",
    Eviction "evictions",
    ShadowCheck "shadow_checks",
    ShadowMismatch "shadow_mismatches",

    Lookup "profile_lookups",
    PathByte "profile_path_bytes",
    Component "profile_components",
    LeadingComponent "profile_components_leading",
    RepeatedComponent "profile_components_repeated",
    DcacheHit "profile_dcache_hits",
    DcacheNegative "profile_dcache_negative",
    DcacheMiss "profile_dcache_misses",
    Depth1 "profile_depth_1",
    Depth2 "profile_depth_2",
    Depth3 "profile_depth_3",
    Depth4 "profile_depth_4",
    Depth5 "profile_depth_5",
    Depth6 "profile_depth_6",
    Depth7 "profile_depth_7",
    Depth8 "profile_depth_8",
    Depth9To16 "profile_depth_9_to_16",
    DepthOver16 "profile_depth_17_up",

    ListingHit "listing_hits",
    ListingMiss "listing_misses",
    ListingAbsent "listing_absent",
    ListingPresent "listing_present",
    ListingFill "listing_fills",
    ListingMkdir "listing_mkdirs",
    ListingUpdate "listing_updates",
    ListingPlacement "listing_placements",
    ListingDrop "listing_drops",
    ListingEviction "listing_evictions",
    ListingNoRoom "listing_no_room",
    ListingTooLarge "listing_too_large",

    ChangeMove "invalidations_move",
    ChangeDrop "invalidations_drop",
    ChangeDelete "invalidations_delete",
    ChangeCreate "invalidations_create",
    ChangeKill "invalidations_kill",
    ChangeSetattr "invalidations_setattr",
    ChangeAcl "invalidations_acl",
    ChangeXattr "invalidations_xattr",
    ChangeMount "invalidations_mount",
    ChangeUmount "invalidations_umount",
    ChangeMountFlags "invalidations_mount_flags",
    ChangeMountFree "invalidations_mount_free",
    ChangeRemount "invalidations_remount",
    ChangePolicy "invalidations_policy",
    ChangeFailure "invalidations_failure",

    NegativeTrimmed "negative_trimmed",
    NegativeRefused "negative_refused",
    NegativeAnswered "negative_answered",
    NegativeInMemory "negative_kept_in_memory",
    NegativeRenamed "negative_kept_renamed",
    NegativeUnlinked "negative_kept_unlinked",
    NegativeVerified "negative_verified",
}

const _: () = assert!(ALL.len() <= sys::COUNTERS);

/// Lines that add up all the counters whose names start alike.
const TOTALS: [(&str, &str); 3] = [
    ("hits", "hits_"),
    ("misses", "miss_"),
    ("invalidations", "invalidations_"),
];

impl Counter {
    /// Counts one event.
    #[inline(always)]
    pub(crate) fn bump(self) {
        sys::count(self as u8);
    }

    /// Counts several events.
    pub(crate) fn add(self, events: u64) {
        sys::count_many(self as u8, events);
    }

    /// Counts a hit of this kind, and fires its tracepoint.
    #[inline(always)]
    pub(crate) fn hit(self) {
        sys::count_hit(self as u8);
    }

    /// Counts a miss of `path` for this reason, and fires its tracepoint.
    #[inline(always)]
    pub(crate) fn miss(self, path: Name<'_>) {
        sys::count_miss(self as u8, path.body, path.tail);
    }

    /// Counts this change to what `key` names, and fires its tracepoint.
    pub(crate) fn change(self, key: u64) {
        sys::count_change(self as u8, key);
    }

    /// The counter whose discriminant is `index`.
    pub(crate) fn from_index(index: usize) -> Option<Self> {
        ALL.get(index).map(|&(counter, _)| counter)
    }
}

/// Has the tracepoints call each part of a total by the rest of its name: `cold` for `miss_cold`.
pub(crate) fn label_tracepoints() {
    for &(counter, name) in ALL {
        if let Some(label) = TOTALS.iter().find_map(|total| name.strip_prefix(total.1)) {
            sys::label(counter as u8, label);
        }
    }
}

/// Passes the name and value of each total, and then of each counter, to `line`.
pub(crate) fn report(mut line: impl FnMut(&str, u64)) {
    let values = || {
        ALL.iter()
            .map(|&(counter, name)| (name, sys::counter_sum(counter as u8)))
    };
    for (total, prefix) in TOTALS {
        let parts = values().filter(|(name, _)| name.starts_with(prefix));
        line(total, parts.fold(0, |sum, part| sum.wrapping_add(part.1)));
    }
    values().for_each(|(name, value)| line(name, value));
}
