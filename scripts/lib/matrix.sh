# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# Compiling the files that the shim touches, without the rest of the kernel.

. "$TOP/scripts/lib/trees.sh"

# compile_in NAME: takes that directory of the cache, in which the caller makes $tree.
# The configurations take turns there, so that Kbuild's own tools are built once.
compile_in() {
	stock=$(stock_tree)
	checker=$(program pathcache-shim-check)
	work=$(linux_directory)/$1
	tree=$work/tree objects=$work/objects
	lock "$1"
}

kmake() { kbuild -s -C "$tree" O="$objects" -j"$(nproc)" "$@"; }

is_set() { grep -qx "CONFIG_$1=y" "$objects/.config"; }

# configure SETTINGS: adds these lines to x86_64_defconfig, and fails unless they hold.
configure() {
	local lost
	mkdir -p "$objects" &&
		cat "$tree/arch/x86/configs/x86_64_defconfig" - <<<"$1" >"$objects/.config" &&
		kmake olddefconfig 2> >(grep -v 'warning: override' >&2) || return
	if lost=$(grep -vxFf "$objects/.config" <<<"$1"); then
		echo "error: this source and toolchain do not allow: $lost"
		return 1
	fi
}

# Kbuild compiles whatever it is asked for, so what the configuration leaves out is left out here.
is_configured() {
	case $1 in
	*namecache.c) is_set VFS_NAMECACHE ;;
	fs/negative_*) is_set VFS_NEGATIVE_HOOKS ;;
	fs/listing_*) is_set VFS_LISTING_HOOKS ;;
	fs/lookup_*) is_set VFS_LOOKUP_HOOKS ;;
	fs/posix_acl.c) is_set FS_POSIX_ACL ;;
	security/*) is_set SECURITY ;;
	esac
}

# compile PATCH...: compiles the C files that these touch, and checks that they would link.
compile() {
	local file headers=() wanted=()
	for file in $(patch_files "$@"); do
		case $file in
		*.h) headers+=("$file") ;;
		*.c) ! is_configured "$file" || wanted+=("${file%.c}.o") ;;
		esac
	done
	kmake "${wanted[@]}" && "$checker" links "$stock" "$tree" "$objects" "${headers[@]}" "${wanted[@]}"
}
