/* SPDX-License-Identifier: GPL-2.0 */
/* What bindgen reads. bindgen.args says how much of it is kept. */
#include <linux/namei.h>

#include "helpers.h"

/* bindgen cannot evaluate every macro, and finds no field of an anonymous member by its name. */
const size_t PATHCACHE_FILENAME_NAME = offsetof(struct filename, name);
const size_t PATHCACHE_FILE_DENTRY = offsetof(struct file, f_path.dentry);
const unsigned int PATHCACHE_DNAME_INLINE_LEN = DNAME_INLINE_LEN;
const unsigned int PATHCACHE_LOOKUP_PARENT = LOOKUP_PARENT;
const unsigned int PATHCACHE_LOOKUP_LAST = LOOKUP_FOLLOW | LOOKUP_DIRECTORY;
const unsigned int PATHCACHE_LOOKUP_RESOLVE = LOOKUP_NO_SYMLINKS | LOOKUP_NO_MAGICLINKS |
					      LOOKUP_NO_XDEV | LOOKUP_IS_SCOPED | LOOKUP_CACHED;

#ifdef CONFIG_VFS_LOOKUP_HOOKS
#include <linux/listing_hooks.h>
#include <linux/lookup_hooks.h>
#include <linux/negative_hooks.h>

const unsigned int PATHCACHE_LISTING_WATCHED = DCACHE_LISTING_WATCHED;
#endif
