/* SPDX-License-Identifier: GPL-2.0 */
/* What bindgen reads. bindgen.args says how much of it is kept. */
#include <linux/namei.h>
#ifdef CONFIG_VFS_LOOKUP_HOOKS
#include <linux/listing_hooks.h>
#include <linux/lookup_hooks.h>
#include <linux/negative_hooks.h>

/* Macros that bindgen cannot evaluate. */
const unsigned int PATHCACHE_LISTING_WATCHED = DCACHE_LISTING_WATCHED;
#endif

#include "helpers.h"
