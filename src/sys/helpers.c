// SPDX-License-Identifier: GPL-2.0
#include <linux/mm.h>
#include <linux/proc_fs.h>
#include <linux/random.h>
#include <linux/ratelimit.h>
#include <linux/slab.h>
#include <linux/user_namespace.h>

#include "helpers.h"

static DEFINE_RAW_SPINLOCK(irq_lock);

unsigned long pathcache_irq_lock(void)
{
	unsigned long flags;

	raw_spin_lock_irqsave(&irq_lock, flags);
	return flags;
}

void pathcache_irq_unlock(unsigned long flags)
{
	raw_spin_unlock_irqrestore(&irq_lock, flags);
}

void *pathcache_alloc(size_t size)
{
	return kmalloc(size, GFP_NOWAIT | __GFP_NOMEMALLOC);
}

/* The memory is optional, so neither request may wake the OOM killer. */
void *pathcache_kvmalloc(size_t size)
{
	if (size <= PAGE_SIZE << PAGE_ALLOC_COSTLY_ORDER)
		return kmalloc(size, GFP_KERNEL | __GFP_NORETRY | __GFP_NOWARN);
	return kvmalloc(size, GFP_KERNEL | __GFP_RETRY_MAYFAIL | __GFP_NOWARN);
}

/* No code of this module runs later, so it may be unloaded at once. */
void pathcache_free_rcu(void *memory)
{
	struct { struct rcu_head head; } *block = memory;

	kvfree_rcu(block, head);
}

void pathcache_cond_resched(void)
{
	cond_resched();
}

bool pathcache_may_log(void)
{
	static DEFINE_RATELIMIT_STATE(state, DEFAULT_RATELIMIT_INTERVAL,
				      DEFAULT_RATELIMIT_BURST);

	return __ratelimit(&state);
}

unsigned long pathcache_ram_bytes(void)
{
	return totalram_pages() << PAGE_SHIFT;
}

/* All the ids in a user namespace answer to the user who made it. */
u32 pathcache_cred_owner(const struct cred *cred)
{
	const struct user_namespace *ns;
	kuid_t owner = cred->uid;

	for (ns = cred->user_ns; ns->parent; ns = ns->parent)
		owner = ns->owner;
	return __kuid_val(owner);
}

bool pathcache_proc_create(int (*show)(struct seq_file *, void *), void *data)
{
	struct proc_dir_entry *dir = proc_mkdir("fs/pathcache", NULL);

	if (dir && proc_create_single_data("stats", 0400, dir, show, data))
		return true;
	proc_remove(dir);
	return false;
}

void pathcache_proc_remove(void)
{
	remove_proc_subtree("fs/pathcache", NULL);
}
