// SPDX-License-Identifier: GPL-2.0
#include <linux/cpumask.h>
#include <linux/rcupdate.h>
#include <linux/security.h>

#include "helpers.h"

void pathcache_rcu_read_lock(void)
{
	rcu_read_lock();
}

void pathcache_rcu_read_unlock(void)
{
	rcu_read_unlock();
}

bool pathcache_spin_trylock(spinlock_t *lock)
{
	return spin_trylock(lock);
}

unsigned int pathcache_nr_cpu_ids(void)
{
	return nr_cpu_ids;
}

u32 pathcache_cred_secid(const struct cred *cred)
{
	u32 secid;

	security_cred_getsecid(cred, &secid);
	return secid;
}
