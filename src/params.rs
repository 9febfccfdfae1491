// SPDX-License-Identifier: GPL-2.0

//! The module's parameters.

use crate::sys::param::param;

param!(
    ENABLED,
    "enabled",
    1,
    0..=1,
    "Answer from the caches (0 or 1; default 1)"
);
param!(
    VERIFY_PATHS,
    "verify_paths",
    1,
    0..=1,
    "Compare a path's bytes on each hit; at 0, unprivileged tasks trust its signature (default 1)"
);
param!(
    LISTING,
    "listing",
    1,
    0..=1,
    "Answer getdents and absent names from complete directories (0 or 1; default 1)"
);
param!(
    SHADOW,
    "shadow",
    0,
    0..=1,
    "Check each hit against the kernel's own answer, and return that (0 or 1; default 0)"
);
param!(
    EAGER,
    "eager",
    0,
    0..=1,
    "Cache a path at its first sighting and never step aside: for tests, not speed (0 or 1; default 0)"
);
param!(
    MAX_MEMORY,
    "max_memory",
    0,
    (2 << 20)..=(16 << 30),
    "Bytes for all tables together, with K, M or G (2M to 16G; default 0.5% of RAM)"
);
param!(
    KEEP_NEGATIVES,
    "keep_negatives",
    1,
    0..=1,
    "Keep negative dentries on tmpfs, and after rename and unlink (0 or 1; default 1)"
);
param!(
    TRIM_NEGATIVES,
    "trim_negatives",
    1,
    0..=1,
    "Hold the kernel's own negative dentries to negative_limit (0 or 1; default 1)"
);
param!(
    NEGATIVE_LIMIT,
    "negative_limit",
    0,
    64..=(256 << 20),
    "The most unused negative dentries, with K or M (64 to 256M; default 1% of RAM, more if needed)"
);
param!(
    PROFILE,
    "profile",
    0,
    0..=1,
    "Count the kernel's own walks with kprobes (0 or 1; default 0)"
);

#[cfg(pathcache_test)]
param!(
    PROBE_FAULT,
    "probe_fault",
    0,
    0..=2,
    "Test build: also probe a function that is inlined (1), or one that is always missed (2)"
);
#[cfg(pathcache_test)]
param!(
    SIGNATURE_BITS,
    "signature_bits",
    64,
    1..=64,
    "Test build: cut index and signature to this many bits, if under 64; read at load"
);
#[cfg(pathcache_test)]
param!(
    IGNORE_CHANGES,
    "ignore_changes",
    0,
    0..=u32::MAX as u64,
    "Test build: a mask of the changes to ignore, in the order of the invalidations_ counters; then routes, and the listing's"
);
