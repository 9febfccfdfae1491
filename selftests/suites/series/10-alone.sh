#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# That each series stands alone on the common patches: each patch compiles, and the page builds.
set -euo pipefail
. "$(dirname "$0")/../../../scripts/lib/common.sh"
. "$TOP/scripts/lib/ktap.sh"
. "$TOP/scripts/lib/matrix.sh"
. "$TOP/scripts/lib/packages.sh"

! is_debian_12 || need_packages python3-sphinx
compile_in alone
rm -rf "$tree" && mkdir -p "$work"
cp -al "$stock" "$tree"

# start_from PART...: makes the tree stock again, and applies these.
start_from() {
	local part
	series_files | (cd "$tree" && xargs rm -f) && series_files | stage_files "$stock" "$tree" || return
	for part; do
		series_patches "$part" | apply_patches "$tree" --silent || return
	done
}

# builds_with SETTINGS: compiles all that the patches so far have touched, since a header can break any of it.
builds_with() {
	configure "$(grep '^CONFIG_' "$TOP/kernel/matrix/common.config" | grep -v _VFS_ && echo "$1")" && compile "${applied[@]}"
}

last_patch_builds() { apply_patches "$tree" --silent <<<"${applied[-1]}" && builds_with "$1"; }

# The page uses none of the kernel's extensions, so it is built without the rest of the manual.
page_builds() {
	local manual=$tree/Documentation/filesystems
	grep -qx '   namecache' "$manual/index.rst" || { echo "the index does not name the page" && return 1; }
	rm -rf "$work/page" && install -D "$manual/namecache.rst" "$work/page/index.rst" &&
		sphinx-build -q -n -W -C -b html "$work/page" "$work/page/html"
}

check_page() {
	if command -v sphinx-build >/dev/null; then check "$1.page" page_builds; else skip "$1.page" "no sphinx-build"; fi
}

# check_part PART OPTION: each patch with the option on, and the last with it off too.
# An option may have no prompt yet, but for compile tests.
check_part() {
	local patch patches name
	mapfile -t patches < <(series_patches "$1")
	for patch in "${patches[@]}"; do
		applied+=("$patch")
		name=${patch##*/}
		check "$1.${name%%-*}" last_patch_builds $'CONFIG_COMPILE_TEST=y\n'"CONFIG_$2=y"
	done
	check "$1.off" builds_with $'CONFIG_COMPILE_TEST=y\n'"# CONFIG_$2 is not set"
	check_page "$1"
}

# A configuration from before there were three options names only this one.
lookup_implies_the_rest() { configure CONFIG_VFS_LOOKUP_HOOKS=y && is_set VFS_NEGATIVE_HOOKS && is_set VFS_LISTING_HOOKS; }

applied=()
start_from
check_part common VFS_NAMECACHE

for part in negative listing lookup; do
	mapfile -t applied < <(series_patches common)
	check "$part.base" start_from common
	check_part "$part" "VFS_${part^^}_HOOKS"
done

check all.apply_backwards start_from common lookup listing negative
check all.apply start_from common negative listing lookup
check all.lookup_implies_the_rest lookup_implies_the_rest
check_page all
finish
