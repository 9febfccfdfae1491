#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# That scripts/writers notices what a new release of Linux could add.
set -euo pipefail
. "$(dirname "$0")/../../scripts/lib/common.sh"
. "$TOP/scripts/lib/ktap.sh"
. "$TOP/scripts/lib/trees.sh"

stock=$(stock_tree)
checker=$(program pathcache-shim-check)
scratch=$(mktemp -d "$CACHE/planted.XXXXXX")
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
patched_core "$stock" "$scratch/tree"

# plant FILE: adds standard input to a copy, as the file is a link into the stock tree.
plant() { cat "tree/$1" - >new && mv new "tree/$1"; }

plant fs/ext4/ioctl.c <<'END'
static void planted_assignment(struct inode *inode) { inode->i_mode &= ~0111; }
static void planted_part(struct dentry *dentry) { d_inode(dentry)->i_uid.val++; }
static void planted_macro(struct dentry *dentry) { WRITE_ONCE(dentry->d_parent, NULL); }
static void planted_swap(struct inode *inode, kgid_t gid) { swap(gid, inode->i_gid); }
static void planted_address(struct inode *inode) { xchg(&inode->i_acl, NULL); }
static void planted_setter(struct inode *inode) { i_uid_write(inode, 0); }
static void planted_operation(struct inode *inode) { inode->i_op->setattr(NULL, NULL, NULL); }
static void planted_caller(struct inode *inode) { new_inline_setter(inode); }
static bool planted_reader(struct inode *inode) { return inode->i_mode == 0; /* ->i_uid = */ }
static void planted_scoped(struct inode *inode) { scoped_guard(rcu) inode->i_mode = 0; }
static void planted_unparsed(struct inode *inode)
{
	no such syntax { inode->i_op = NULL; } @
}
END
plant include/linux/fs.h <<<'static inline void new_inline_setter(struct inode *i) { i->i_link = NULL; }'
# As if a release had renamed a field.
grep -rlw __upperdentry tree/fs/overlayfs | xargs sed -i 's/\b__upperdentry\b/renamed/g'
plant fs/fat/inode.c <<<'static const struct super_operations planted = { .namecache = &ops };'

status=0
"$TOP/scripts/writers" tree >report 2>errors || status=$?

# reports TEXT: the run has failed, and a line of its report starts with TEXT.
reports() { cat errors report && ((status == 1)) && grep -q "^$1" report; }

passes_over() { reports . && ! grep -q "$1" report; }

stale_table_fails() {
	# shellcheck disable=SC2016 # The backquotes are Markdown's.
	sed '/`notify_change`/d' "$TOP/docs/coherence.md" >page.md
	! "$checker" table "$TOP/selftests/shim/writers.txt" page.md &&
		"$checker" table --update "$TOP/selftests/shim/writers.txt" page.md &&
		cmp page.md "$TOP/docs/coherence.md"
}

for kind in assignment part macro swap address setter operation caller scoped unparsed; do
	check "writers.finds_$kind" reports "fs/ext4/ioctl.c planted_$kind (.*) is not accounted for"
done
check writers.passes_over_a_reader passes_over planted_reader
check writers.finds_a_file_system_that_is_not_scanned reports 'fs/fat/inode.c opts in'
check writers.finds_a_renamed_field reports '__upperdentry is not in this Linux'
check writers.finds_a_stale_table stale_table_fails
finish
