// SPDX-License-Identifier: GPL-2.0
#include <linux/buffer_head.h>
#include <linux/compat.h>
#include <linux/mm.h>
#include <linux/percpu.h>
#include <linux/proc_fs.h>
#include <linux/random.h>
#include <linux/ratelimit.h>
#include <linux/security.h>
#include <linux/slab.h>
#include <linux/user_namespace.h>

#include "helpers.h"

static DEFINE_PER_CPU(unsigned int, ticks);
static DEFINE_PER_CPU(unsigned int, streak);

unsigned int pathcache_tick(void)
{
	return this_cpu_inc_return(ticks);
}

unsigned int pathcache_extend_streak(void)
{
	return this_cpu_inc_return(streak);
}

void pathcache_end_streak(void)
{
	this_cpu_write(streak, 0);
}

void pathcache_rcu_lock(void)
{
	rcu_read_lock();
}

void pathcache_rcu_unlock(void)
{
	rcu_read_unlock();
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
void pathcache_free_rcu(struct rcu_head *head)
{
	kvfree_call_rcu(head, head);
}

void pathcache_lock_init(spinlock_t *lock)
{
	spin_lock_init(lock);
}

void pathcache_lock(spinlock_t *lock)
{
	spin_lock(lock);
}

bool pathcache_trylock(spinlock_t *lock)
{
	return spin_trylock(lock);
}

void pathcache_unlock(spinlock_t *lock)
{
	spin_unlock(lock);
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

void pathcache_random(void *buffer, size_t size)
{
	wait_for_random_bytes();
	get_random_bytes(buffer, size);
}

u32 pathcache_cred_secid(const struct cred *cred)
{
	u32 secid;

	security_cred_getsecid(cred, &secid);
	return secid;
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

bool pathcache_in_compat_syscall(void)
{
	return in_compat_syscall();
}

/* ->getattr() of xfs fails only after a shutdown, and needs no mount. */
bool pathcache_xfs_failed(struct dentry *dentry)
{
	const struct path path = { .dentry = dentry };
	struct kstat stat = {};

	return d_inode(dentry)->i_op->getattr(&nop_mnt_idmap, &path, &stat, 0, 0);
}

bool pathcache_peek_device(struct super_block *sb, size_t offset, void *buffer,
			   size_t size)
{
	size_t within = offset & (sb->s_blocksize - 1);
	struct buffer_head *bh;
	bool valid;

	if (!IS_ENABLED(CONFIG_BUFFER_HEAD) || !sb->s_bdev ||
	    size > sb->s_blocksize - within)
		return false;

	bh = sb_find_get_block(sb, offset >> sb->s_blocksize_bits);
	valid = bh && buffer_uptodate(bh);
	if (valid)
		memcpy(buffer, bh->b_data + within, size);
	brelse(bh);
	return valid;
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
