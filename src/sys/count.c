// SPDX-License-Identifier: GPL-2.0
/* The per-CPU counters, and the tracepoints that go with some of them. */
#include <linux/percpu.h>
#include <linux/string.h>

#include "helpers.h"

static DEFINE_PER_CPU(u64, counters[PATHCACHE_COUNTERS]);
/* What a tracepoint calls each counter. Written before any can fire. */
static char labels[PATHCACHE_COUNTERS][16];

/* A path comes as full words and a tail. An event must fit in a page. */
static inline size_t path_length(size_t words, u64 tail)
{
	return min_t(size_t, 8 * words + strnlen((char *)&tail, sizeof(tail)), 1024);
}

static inline void join_path(char *path, const u64 *body, size_t words, u64 tail)
{
	size_t length = path_length(words, tail), full = min(length, 8 * words);

	memcpy(path, body, full);
	memcpy(path + full, &tail, length - full);
	path[length] = '\0';
}

#define CREATE_TRACE_POINTS
#include "tracepoints.h"

void pathcache_label(unsigned int counter, const char *text, size_t size)
{
	memcpy(labels[counter], text, min(size, sizeof(labels[0]) - 1));
}

void pathcache_count(unsigned int counter)
{
	this_cpu_inc(counters[counter]);
}

void pathcache_count_many(unsigned int counter, u64 events)
{
	this_cpu_add(counters[counter], events);
}

/* Out of line, so that a hit does not even move the argument. */
static noinline void trace_hit(size_t counter)
{
	trace_pathcache_hit(counter);
}

void pathcache_count_hit(size_t counter)
{
	this_cpu_inc(counters[counter]);
	if (trace_pathcache_hit_enabled())
		trace_hit(counter);
}

void pathcache_count_miss(unsigned int counter, const u64 *body, size_t words, u64 tail)
{
	this_cpu_inc(counters[counter]);
	trace_pathcache_miss(counter, body, words, tail);
}

void pathcache_count_change(unsigned int counter, unsigned long key)
{
	this_cpu_inc(counters[counter]);
	trace_pathcache_invalidation(counter, key);
}

u64 pathcache_counter_sum(unsigned int counter)
{
	u64 sum = 0;
	int cpu;

	for_each_possible_cpu(cpu)
		sum += READ_ONCE(per_cpu(counters[counter], cpu));
	return sum;
}
