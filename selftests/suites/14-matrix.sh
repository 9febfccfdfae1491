#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Compiles the files that the series touches under each configuration in kernel/matrix, or those named.
set -euo pipefail
# shellcheck source=scripts/lib/common.sh
. "$(dirname "$0")/../../scripts/lib/common.sh"
# shellcheck source=scripts/lib/ktap.sh
. "$TOP/scripts/lib/ktap.sh"
# shellcheck source=scripts/lib/trees.sh
. "$TOP/scripts/lib/trees.sh"

configs=$TOP/kernel/matrix
mapfile -t names < <(basename -s .config "$configs"/*.config | grep -vx common)
for name; do
	[[ $name && " ${names[*]} " == *" $name "* ]] || die "no configuration is called '$name'; there are: ${names[*]}"
done
(($#)) || set -- "${names[@]}"

stock=$(stock_tree)
checker=$(program pathcache-shim-check)
work=$(linux_directory)/matrix
# The configurations take turns in one directory, so that Kbuild's own tools are built once.
objects=$work/objects
series=$(cat "$SERIES"/*.patch | digest)
mapfile -t headers < <(series_files | grep '\.h$')

kmake() { make -s -C "$work/tree" O="$objects" -j"$(nproc)" "$@"; }

is_set() { grep -qx "CONFIG_$1=y" "$objects/.config"; }

apply_series() {
	[[ $(cat "$work/applied" 2>/dev/null) != "$series" ]] || return 0
	rm -f "$work/applied"
	patched_copy "$stock" "$work/tree" && echo "$series" >"$work/applied"
}

# settings NAME: its own, and the common ones that it does not override.
settings() {
	grep -E '^(# )?CONFIG_' "$configs/$1.config" &&
		grep '^CONFIG_' "$configs/common.config" | grep -vwFf <(grep -o 'CONFIG_\w*' "$configs/$1.config")
}

configure() {
	local lost
	mkdir -p "$objects" &&
		cat "$work/tree/arch/x86/configs/x86_64_defconfig" <(settings "$1") >"$objects/.config" &&
		kmake olddefconfig 2> >(grep -v 'warning: override' >&2) || return
	if lost=$(settings "$1" | grep -vxFf "$objects/.config"); then
		echo "error: this source and toolchain do not allow: $lost"
		return 1
	fi
}

# Kbuild compiles whatever it is asked for, so what the configuration leaves out is left out here.
targets() {
	local file
	for file in $(series_files | grep '\.c$'); do
		[[ -e $stock/$file ]] || is_set VFS_LOOKUP_HOOKS || continue
		[[ $file != security/* ]] || is_set SECURITY || continue
		echo "${file%.c}.o"
	done
}

# builds NAME: a pass is remembered, for as long as nothing that it depends on changes.
builds() {
	local passed wanted
	passed=$work/passed/$1-$({
		echo "$series" && gcc --version && settings "$1"
		cat "$0" "$TOP"/selftests/shim/src/{links,tokens}.rs
	} | digest)
	[[ ! -e $passed ]] || return 0
	apply_series && configure "$1" || return
	mapfile -t wanted < <(targets)
	kmake "${wanted[@]}" &&
		"$checker" links "$stock" "$work/tree" "$objects" "${headers[@]}" "${wanted[@]}" &&
		install -D /dev/null "$passed"
}

lock matrix
for name; do
	check "matrix.$name" builds "$name"
done
finish
