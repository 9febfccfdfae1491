/* SPDX-License-Identifier: GPL-2.0 */
/* What bindgen reads. bindgen.args says how much of it is kept. */
#include <linux/magic.h>
#include <linux/namei.h>
#ifdef CONFIG_VFS_LOOKUP_HOOKS
#include <linux/lookup_hooks.h>
#endif

#include "helpers.h"
