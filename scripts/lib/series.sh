# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# Applying the shim to copies of the files that it touches.

# series_files: those files, relative to a kernel tree.
series_files() { sed -n 's|^+++ b/||p' "$SERIES"/*.patch | sort -u; }

# stage_files TREE STAGING: copies the files named on standard input that exist in TREE.
stage_files() {
	local file
	while read -r file; do
		[[ ! -e $1/$file ]] || install -D -m 644 "$1/$file" "$2/$file" || return
	done
}

# patch_staged STAGING [--reverse]: applies the series, or takes it out, as far as a conflict.
patch_staged() {
	local staging=$1 order='' file
	shift
	(($# == 0)) || order=--reverse
	while read -r file; do
		patch -d "$staging" -p1 --force --fuzz=0 --no-backup-if-mismatch --reject-file=- \
			"$@" -i "$file" </dev/null || { echo "error: in ${file##*/}" && return 1; }
	done < <(printf '%s\n' "$SERIES"/*.patch | sort $order)
}
