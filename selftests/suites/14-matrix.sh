#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Compiles the files that the shim touches under the configurations in kernel/matrix, or those named.
set -euo pipefail
. "$(dirname "$0")/../../scripts/lib/common.sh"
. "$TOP/scripts/lib/ktap.sh"
. "$TOP/scripts/lib/matrix.sh"

configs=$TOP/kernel/matrix
mapfile -t names < <(basename -s .config "$configs"/*.config | grep -vx common)
for name; do
	[[ $name && " ${names[*]} " == *" $name "* ]] || die "no configuration is called '$name'; there are: ${names[*]}"
done
# Those named only_* are left to make test-series.
(($#)) || { mapfile -t names < <(printf '%s\n' "${names[@]}" | grep -v ^only_) && set -- "${names[@]}"; }

compile_in matrix
series=$(cat "$SERIES"/*.patch | digest)

apply_series() {
	[[ $(cat "$work/applied" 2>/dev/null) != "$series" ]] || return 0
	rm -f "$work/applied"
	patched_copy "$stock" "$tree" && echo "$series" >"$work/applied"
}

# settings NAME: its own, and the common ones that it does not override.
settings() {
	grep -E '^(# )?CONFIG_' "$configs/$1.config" &&
		grep '^CONFIG_' "$configs/common.config" | grep -vwFf <(grep -o 'CONFIG_\w*' "$configs/$1.config")
}

# builds NAME: a pass is remembered, for as long as nothing that it depends on changes.
builds() {
	local passed
	passed=$work/passed/$1-$({
		echo "$series" && gcc --version && settings "$1"
		cat "$0" "$TOP/scripts/lib/matrix.sh" "$TOP"/selftests/shim/src/{links,tokens}.rs
	} | digest)
	[[ ! -e $passed ]] || return 0
	apply_series && configure "$(settings "$1")" && compile "$SERIES"/*.patch && install -D /dev/null "$passed"
}

for name; do
	check "matrix.$name" builds "$name"
done
finish
