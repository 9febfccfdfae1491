# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# Copies of Linux with the series applied, apart from the one that kernels are built in.

. "$TOP/scripts/lib/series.sh"

# stock_tree: prints the directory of Linux as it was unpacked.
stock_tree() {
	[[ -r $LINUX_TARBALL ]] || die "$LINUX_TARBALL is missing: run scripts/setup"
	[[ -d $(linux_directory)/pristine ]] || "$TOP/scripts/kernel" release >/dev/null || return
	echo "$(linux_directory)/pristine"
}

# patched_copy STOCK TREE [DIRECTORY...]: makes TREE anew, of these directories or all.
# What the series does not touch is a hard link into STOCK, and must not be written to.
patched_copy() {
	local stock=$1 tree=$2
	shift 2
	rm -rf "$tree" && mkdir -p "$tree" &&
		(cd "$stock" && cp -al --parents "${@:-.}" "$tree") &&
		series_files | stage_files "$stock" "$tree" &&
		patch_staged "$tree" | { grep -v "^patching file \|^Hunk .* succeeded" || true; }
}

# patched_core STOCK TREE: the same, of the parts that have a say in path walks.
patched_core() { patched_copy "$1" "$2" drivers/base fs include/linux kernel mm security; }
