/* SPDX-License-Identifier: GPL-2.0 */
/* Macros and inline functions of the kernel, in a form that Rust can call. */
#ifndef PATHCACHE_HELPERS_H
#define PATHCACHE_HELPERS_H

#include <linux/cred.h>
#include <linux/fs.h>
#include <linux/seq_file.h>

#define PATHCACHE_COUNTERS 128

void pathcache_label(unsigned int counter, const char *text, size_t size);
void pathcache_count(unsigned int counter);
void pathcache_count_many(unsigned int counter, u64 events);
void pathcache_count_hit(size_t counter);
void pathcache_count_miss(unsigned int counter, const u64 *body, size_t words, u64 tail);
void pathcache_count_change(unsigned int counter, unsigned long key);
u64 pathcache_counter_sum(unsigned int counter);

/* In the place of an argument's index: watch the function's result. */
#define PATHCACHE_PROBE_RESULT (-1)

struct pathcache_probe *pathcache_probe_register(const char *symbol, int argument,
						 void (*fire)(const void *, unsigned long),
						 const void *data);
void pathcache_probe_unregister(struct pathcache_probe *probe);
u64 pathcache_probe_missed(const struct pathcache_probe *probe);
bool pathcache_peek(void *to, unsigned long from, size_t size);

void *pathcache_alloc(size_t size);
void *pathcache_kvmalloc(size_t size);
void pathcache_free_rcu(void *memory);

unsigned long pathcache_irq_lock(void);
void pathcache_irq_unlock(unsigned long flags);
void pathcache_cond_resched(void);

bool pathcache_may_log(void);
unsigned long pathcache_ram_bytes(void);

u32 pathcache_cred_owner(const struct cred *cred);

bool pathcache_proc_create(int (*show)(struct seq_file *, void *), void *data);
void pathcache_proc_remove(void);

#endif
