/* SPDX-License-Identifier: GPL-2.0 */
/* Macros and inline functions for which Linux 6.12 has no Rust helper. mod.rs repeats this. */
#ifndef PATHCACHE_COMPAT_HELPERS_H
#define PATHCACHE_COMPAT_HELPERS_H

#include <linux/cred.h>
#include <linux/spinlock.h>

void pathcache_rcu_read_lock(void);
void pathcache_rcu_read_unlock(void);
bool pathcache_spin_trylock(spinlock_t *lock);
unsigned int pathcache_nr_cpu_ids(void);
u32 pathcache_cred_secid(const struct cred *cred);

#endif
