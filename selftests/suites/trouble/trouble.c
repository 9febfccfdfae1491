// SPDX-License-Identifier: GPL-2.0
/* Makes a guest's kernel warn, or oops, for scripts/vm to notice. */
#include <linux/module.h>

static bool oops;
module_param(oops, bool, 0);

static int __init trouble_init(void)
{
	static int *nowhere;

	if (oops)
		return *READ_ONCE(nowhere);
	WARN(1, "trouble: as requested\n");
	return 0;
}
module_init(trouble_init);

MODULE_DESCRIPTION("A warning or an oops on demand");
MODULE_LICENSE("GPL");
