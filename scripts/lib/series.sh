# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# Applying the shim to copies of the files that it touches.

# series_patches common|negative|listing|lookup: the patches of that part, in order.
series_patches() {
	local -A prefix=([common]=00 [negative]=01 [listing]=02 [lookup]=03)
	printf '%s\n' "$SERIES/${prefix[$1]}"*.patch
}

# patch_files PATCH...: the files that these touch, relative to a kernel tree.
patch_files() { sed -n 's|^+++ b/||p' "$@" | sort -u; }

# series_files: the same, of the whole shim.
series_files() { patch_files "$SERIES"/*.patch; }

# stage_files TREE STAGING: copies the files named on standard input that exist in TREE.
stage_files() {
	local file
	while read -r file; do
		[[ ! -e $1/$file ]] || install -D -m 644 "$1/$file" "$2/$file" || return
	done
}

# apply_patches STAGING [OPTION...]: applies those named on standard input, as far as a conflict.
apply_patches() {
	local file
	while read -r file; do
		patch -d "$1" -p1 --force --fuzz=0 --no-backup-if-mismatch --reject-file=- \
			"${@:2}" -i "$file" </dev/null || { echo "error: in ${file##*/}" && return 1; }
	done
}

# patch_staged STAGING [--reverse]: applies the whole shim, or takes it out.
patch_staged() { apply_patches "$@" < <(printf '%s\n' "$SERIES"/*.patch | sort "${@:2}"); }
