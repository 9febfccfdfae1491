// SPDX-License-Identifier: GPL-2.0
/* Kprobes whose handlers are in Rust, and reads that cannot fault. */
#include <linux/kprobes.h>
#include <linux/slab.h>
#include <linux/uaccess.h>

#include "helpers.h"

struct pathcache_probe {
	/* A probe on a function's entry uses only rp.kp. */
	struct kretprobe rp;
	int argument;
	void (*fire)(const void *data, unsigned long value);
	const void *data;
};

#ifdef CONFIG_KRETPROBES
static int on_entry(struct kprobe *kp, struct pt_regs *regs)
{
	struct pathcache_probe *probe = container_of(kp, struct pathcache_probe, rp.kp);

	probe->fire(probe->data, regs_get_kernel_argument(regs, probe->argument));
	return 0;
}

static int on_return(struct kretprobe_instance *instance, struct pt_regs *regs)
{
	struct kretprobe *rp = get_kretprobe(instance);
	struct pathcache_probe *probe;

	if (rp) {
		probe = container_of(rp, struct pathcache_probe, rp);
		probe->fire(probe->data, regs_return_value(regs));
	}
	return 0;
}

static int arm(struct pathcache_probe *probe)
{
	if (probe->argument == PATHCACHE_PROBE_RESULT) {
		probe->rp.handler = on_return;
		/* A task that is preempted inside the function keeps its instance. */
		probe->rp.maxactive = 64 + 8 * num_possible_cpus();
		return register_kretprobe(&probe->rp);
	}
	probe->rp.kp.pre_handler = on_entry;
	return register_kprobe(&probe->rp.kp);
}
#else
static int arm(struct pathcache_probe *probe)
{
	return -EOPNOTSUPP;
}
#endif

struct pathcache_probe *pathcache_probe_register(const char *symbol, int argument,
						 void (*fire)(const void *, unsigned long),
						 const void *data)
{
	struct pathcache_probe *probe = kzalloc(sizeof(*probe), GFP_KERNEL);
	int error;

	if (!probe)
		return ERR_PTR(-ENOMEM);
	probe->rp.kp.symbol_name = symbol;
	probe->argument = argument;
	probe->fire = fire;
	probe->data = data;
	error = arm(probe);
	if (error) {
		kfree(probe);
		return ERR_PTR(error);
	}
	return probe;
}

/* Both ways wait for the handlers that are running. */
void pathcache_probe_unregister(struct pathcache_probe *probe)
{
	if (probe->argument == PATHCACHE_PROBE_RESULT)
		unregister_kretprobe(&probe->rp);
	else
		unregister_kprobe(&probe->rp.kp);
	kfree(probe);
}

u64 pathcache_probe_missed(const struct pathcache_probe *probe)
{
	return READ_ONCE(probe->rp.kp.nmissed) + (unsigned int)READ_ONCE(probe->rp.nmissed);
}

bool pathcache_peek(void *to, unsigned long from, size_t size)
{
	return !IS_ERR_OR_NULL((void *)from) && !copy_from_kernel_nofault(to, (void *)from, size);
}
