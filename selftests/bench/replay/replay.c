// SPDX-License-Identifier: GPL-2.0
/*
 * Times a list of lookups inside User-Mode Linux, whose system calls are too
 * slow to be timed from outside. src/uml/device.rs drives it, and mirrors the
 * structures and the numbers here.
 */
#include <linux/file.h>
#include <linux/fs.h>
#include <linux/fs_struct.h>
#include <linux/hrtimer.h>
#include <linux/miscdevice.h>
#include <linux/module.h>
#include <linux/mount.h>
#include <linux/namei.h>
#include <linux/resource.h>
#include <linux/sched.h>
#include <linux/slab.h>
#include <linux/uaccess.h>
#include <linux/vmalloc.h>
#include <asm/irq_regs.h>

enum { REPLAY_LOAD = 0x7200, REPLAY_RUN, REPLAY_ORDER };
enum { CALL_STAT, CALL_ACCESS, CALL_READLINK, CALL_OPEN, CALL_RENAME };

struct lookup {
	u32 name;	/* an offset in the names */
	u32 start;	/* an index in the starts */
	u32 flags;	/* O_* */
	u16 call;
	u16 error;	/* what it should fail with, or 0 */
};

struct array {
	void __user *items;
	u64 count;
};

struct load {
	struct array names;	/* strings, each ending in NUL */
	struct array starts;	/* u32: the names of the starting directories */
	struct array lookups;
	struct array order;	/* u32: indices in the lookups */
	u64 root;		/* a descriptor */
};

struct run {
	u64 first, count;	/* a stretch of the order */
	u64 disturb;		/* bytes to read before each lookup */
	struct array samples;	/* u64: room for a profile; the count is updated */
	/* The results. Only the first two leave out the batches that lost the CPU. */
	u64 cycles, timed, wrong;
};

#define BATCH		256
#define CLUTTER_BYTES	(64 << 20)
#define MAX_SAMPLES	(1 << 20)
/* A prime, to keep out of step with loops. */
#define SAMPLE_NS	100003

static char *names, *clutter;
static struct lookup *lookups;
static u32 *order;
static size_t nr_lookups, nr_order, nr_starts, nr_samples;
static struct path root, *starts;
static u64 *samples;
static struct hrtimer sampler;
static bool in_lookup;
static unsigned long in_use;

/* This kernel is a process of the host's, so the instruction reaches the host. */
static long host_call(long number, long first, void *second)
{
	asm volatile("syscall" : "+a"(number) : "D"(first), "S"(second) : "rcx", "r11", "memory");
	return number;
}

#define HOST_GETRUSAGE		98
#define HOST_MLOCKALL		151
#define HOST_MCL_CURRENT	1
#define HOST_MCL_FUTURE		2
#define HOST_MCL_ONFAULT	4

static long host_preemptions(void)
{
	struct rusage usage = {};

	host_call(HOST_GETRUSAGE, RUSAGE_THREAD, &usage);
	return usage.ru_nivcsw;
}

/* As with a system call, nothing before this overlaps anything after it. */
static __always_inline u64 now(void)
{
	u32 low, high;

	asm volatile("lfence; rdtsc; lfence" : "=a"(low), "=d"(high) : : "memory");
	return (u64)high << 32 | low;
}

#ifdef REPLAY_COMPAT
/* Only a second CPU renames, and this kernel has none. */
static int rename_and_back(const struct path *path)
{
	return -EOPNOTSUPP;
}
#else
static int rename_to(const struct path *path, struct qstr name)
{
	struct dentry *parent = path->dentry->d_parent;
	struct renamedata data = { .mnt_idmap = mnt_idmap(path->mnt), .new_parent = parent };
	int error = start_renaming_dentry(&data, 0, path->dentry, &name);

	if (error)
		return error;
	error = vfs_rename(&data);
	end_renaming(&data);
	return error;
}

static int rename_and_back(const struct path *path)
{
	struct name_snapshot own;
	int error;

	take_dentry_name_snapshot(&own, path->dentry);
	error = rename_to(path, QSTR("away")) ?: rename_to(path, own.name);
	release_dentry_name_snapshot(&own);
	return error;
}
#endif

static noinline int look_up(const struct lookup *lookup, const char *name)
{
	unsigned int flags = lookup->flags & O_NOFOLLOW ? 0 : LOOKUP_FOLLOW;
	struct kstat stat;
	struct file *file;
	struct path path;
	int error;

	if (lookup->call == CALL_OPEN) {
		file = filp_open(name, lookup->flags, 0);
		if (IS_ERR(file))
			return PTR_ERR(file);
		__fput_sync(file);
		return 0;
	}
	error = kern_path(name, flags, &path);
	if (error)
		return error;
	if (lookup->call == CALL_STAT)
		error = vfs_getattr(&path, &stat, STATX_BASIC_STATS, 0);
	else if (lookup->call == CALL_ACCESS)
		error = inode_permission(&nop_mnt_idmap, d_inode(path.dentry), MAY_ACCESS);
	else if (lookup->call == CALL_RENAME)
		error = rename_and_back(&path);
	else if (!d_is_symlink(path.dentry))
		error = -EINVAL;
	path_put(&path);
	return error;
}

/* Reads on through a buffer that is larger than the CPU's caches. */
static void disturb(size_t bytes)
{
	static size_t at;

	for (size_t done = 0; done < bytes; done += 64) {
		READ_ONCE(clutter[at]);
		at = (at + 64) % CLUTTER_BYTES;
	}
}

static void run_batch(struct run *run, const u32 *indices, size_t count, char *name)
{
	long preemptions = host_preemptions();
	bool profiled = run->samples.count;
	u64 cycles = 0, before, start;

	for (size_t i = 0; i < count; i++) {
		struct lookup lookup = lookups[indices[i]];
		int error;

		disturb(run->disturb);
		/* A program has just built its path, so that is in the CPU's cache. */
		strscpy(name, names + lookup.name, PATH_MAX);
		current->fs->pwd = starts[lookup.start];
		if (profiled)
			WRITE_ONCE(in_lookup, true);
		before = now();
		start = now();
		error = look_up(&lookup, name);
		/* Less what reading the clock costs. */
		cycles += now() - start - (start - before);
		if (profiled)
			WRITE_ONCE(in_lookup, false);
		run->wrong += -error != lookup.error;
	}
	/* What the lookups have left to other threads is their cost too. */
	if (need_resched()) {
		start = now();
		schedule();
		cycles += now() - start;
	}
	if (host_preemptions() == preemptions) {
		run->cycles += cycles;
		run->timed += count;
	}
}

static enum hrtimer_restart take_sample(struct hrtimer *timer)
{
	if (READ_ONCE(in_lookup) && nr_samples < MAX_SAMPLES)
		samples[nr_samples++] = instruction_pointer(get_irq_regs());
	hrtimer_forward_now(timer, SAMPLE_NS);
	return HRTIMER_RESTART;
}

/* Two runs may overlap, if only one is profiled or disturbed. */
static long replay_run(struct run __user *argument)
{
	struct fs_struct *fs = current->fs;
	struct path own_root = fs->root, own_pwd = fs->pwd;
	struct run run;
	char *name;

	if (copy_from_user(&run, argument, sizeof(run)))
		return -EFAULT;
	if (run.first > nr_order || run.count > nr_order - run.first)
		return -ERANGE;
	/* The root and the working directory are borrowed with no lock and no reference. */
	if (fs->users != 1)
		return -EBUSY;
	name = kmalloc(PATH_MAX, GFP_KERNEL);
	if (!name)
		return -ENOMEM;

	if (run.samples.count) {
		nr_samples = 0;
		hrtimer_start(&sampler, SAMPLE_NS, HRTIMER_MODE_REL_PINNED);
	}
	fs->root = root;
	for (size_t done = 0; done < run.count; done += BATCH)
		run_batch(&run, order + run.first + done, min_t(size_t, BATCH, run.count - done),
			  name);
	fs->root = own_root;
	fs->pwd = own_pwd;
	if (run.samples.count)
		hrtimer_cancel(&sampler);
	kfree(name);

	run.samples.count = min_t(u64, run.samples.count, nr_samples);
	if (copy_to_user(run.samples.items, samples, run.samples.count * sizeof(*samples)) ||
	    copy_to_user(argument, &run, sizeof(run)))
		return -EFAULT;
	return 0;
}

/* The copy ends in a zero byte. */
static void *fetch(struct array array, size_t size)
{
	void *copy = array.count < U32_MAX ? vzalloc(array.count * size + 1) : NULL;

	if (copy && copy_from_user(copy, array.items, array.count * size)) {
		vfree(copy);
		return NULL;
	}
	return copy;
}

static int find_starts(const struct load *load)
{
	u32 *offsets = fetch(load->starts, sizeof(*offsets));
	int error;

	starts = vcalloc(load->starts.count, sizeof(*starts));
	error = offsets && starts ? 0 : -ENOMEM;
	while (!error && nr_starts < load->starts.count) {
		if (offsets[nr_starts] >= load->names.count)
			error = -ERANGE;
		else
			error = vfs_path_lookup(root.dentry, root.mnt, names + offsets[nr_starts],
						LOOKUP_FOLLOW | LOOKUP_DIRECTORY,
						&starts[nr_starts]);
		nr_starts += !error;
	}
	vfree(offsets);
	return error;
}

static long replay_load(struct load __user *argument)
{
	struct load load;
	struct file *file;
	int error;

	if (root.mnt)
		return -EBUSY;
	if (copy_from_user(&load, argument, sizeof(load)))
		return -EFAULT;
	file = fget(load.root);
	if (!file)
		return -EBADF;
	root = file->f_path;
	path_get(&root);
	fput(file);

	names = fetch(load.names, 1);
	lookups = fetch(load.lookups, sizeof(*lookups));
	order = fetch(load.order, sizeof(*order));
	clutter = vzalloc(CLUTTER_BYTES);
	samples = vcalloc(MAX_SAMPLES, sizeof(*samples));
	if (!names || !lookups || !order || !clutter || !samples)
		return -ENOMEM;
	error = find_starts(&load);
	if (error)
		return error;
	for (size_t i = 0; i < load.lookups.count; i++)
		if (lookups[i].name >= load.names.count || lookups[i].start >= nr_starts)
			return -ERANGE;
	for (size_t i = 0; i < load.order.count; i++)
		if (order[i] >= load.lookups.count)
			return -ERANGE;
	nr_lookups = load.lookups.count;
	nr_order = load.order.count;
	return 0;
}

/* Overwrites the start of the order, so that a long one can come in pieces. */
static long replay_order(struct array __user *argument)
{
	struct array piece;
	int error = 0;

	if (copy_from_user(&piece, argument, sizeof(piece)))
		return -EFAULT;
	if (piece.count > nr_order)
		return -ERANGE;
	if (copy_from_user(order, piece.items, piece.count * sizeof(*order)))
		error = -EFAULT;
	for (size_t i = 0; !error && i < piece.count; i++)
		if (order[i] >= nr_lookups)
			error = -ERANGE;
	if (error)
		nr_order = 0;
	return error;
}

static long replay_ioctl(struct file *file, unsigned int request, unsigned long argument)
{
	switch (request) {
	case REPLAY_LOAD:
		return replay_load((void __user *)argument);
	case REPLAY_RUN:
		return replay_run((void __user *)argument);
	case REPLAY_ORDER:
		return replay_order((void __user *)argument);
	}
	return -ENOTTY;
}

/* A boot replays one list, so the device opens once, and nothing is ever freed. */
static int replay_open(struct inode *inode, struct file *file)
{
	return test_and_set_bit(0, &in_use) ? -EBUSY : 0;
}

static const struct file_operations replay_operations = {
	.owner = THIS_MODULE,
	.open = replay_open,
	.unlocked_ioctl = replay_ioctl,
};

static struct miscdevice replay_device = {
	.minor = MISC_DYNAMIC_MINOR,
	.name = "replay",
	.fops = &replay_operations,
};

/*
 * Here, but not on a real machine, the first touch of each page from vmalloc()
 * is a fault in the host. This has the host take them when it maps the pages.
 * Under a limit on locked memory it would soon refuse to map any, so the first
 * call finds out whether all of RAM may be locked.
 */
static void fault_pages_early(void)
{
	if (!host_call(HOST_MLOCKALL, HOST_MCL_CURRENT | HOST_MCL_ONFAULT, NULL))
		host_call(HOST_MLOCKALL, HOST_MCL_FUTURE, NULL);
}

static int __init replay_init(void)
{
	fault_pages_early();
#ifdef REPLAY_COMPAT
	hrtimer_init(&sampler, CLOCK_MONOTONIC, HRTIMER_MODE_REL);
	sampler.function = take_sample;
#else
	hrtimer_setup(&sampler, take_sample, CLOCK_MONOTONIC, HRTIMER_MODE_REL);
#endif
	return misc_register(&replay_device);
}
module_init(replay_init);

MODULE_DESCRIPTION("Times path lookups for pathcache's benchmarks");
MODULE_LICENSE("GPL");
