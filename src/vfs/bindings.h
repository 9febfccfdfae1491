/* SPDX-License-Identifier: GPL-2.0 */
/* What bindgen reads. bindgen.args says how much of it is kept. */
#include <linux/magic.h>
#include <linux/namei.h>
#ifdef CONFIG_VFS_LOOKUP_HOOKS
#include <linux/listing_hooks.h>
#include <linux/lookup_hooks.h>
#include <linux/negative_hooks.h>

/* Macros that bindgen cannot evaluate. */
const unsigned int PATHCACHE_LISTING_WATCHED = DCACHE_LISTING_WATCHED;
const unsigned int PATHCACHE_DISCONNECTED = DCACHE_DISCONNECTED;
const unsigned int PATHCACHE_32BITHASH = FMODE_32BITHASH;
const unsigned int PATHCACHE_DIR_STALLED = FMODE_DIR_STALLED;
#endif

#include "helpers.h"
