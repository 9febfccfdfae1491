#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Checks the tests in selftests/litmus, or those named, against the kernel's own memory model.
set -euo pipefail
. "$(dirname "$0")/../../scripts/lib/common.sh"
. "$TOP/scripts/lib/ktap.sh"
. "$TOP/scripts/lib/packages.sh"
. "$TOP/scripts/lib/trees.sh"

tests=$TOP/selftests/litmus
mapfile -t names < <(basename -s .litmus "$tests"/*.litmus)
for name; do
	[[ $name && " ${names[*]} " == *" $name "* ]] || die "no litmus test is called '$name'; there are: ${names[*]}"
done
(($#)) || set -- "${names[@]}"

# No release of Debian has herd7, so it comes from unstable, with the libraries that it was built for.
unpack_herd() {
	local usr=$CACHE/tools/herd/usr
	unpack_packages herd herdtools7 libc6 libgmp10 && mkdir -p "$CACHE/tools/bin" || return
	# The other programs take 200 MB.
	find "$usr/bin" ! -type d ! -name herd7 -delete
	wrap_with_own_libc "$CACHE/tools/bin/herd7" herd usr/bin/herd7 -set-libdir "$usr/share/herdtools7/herd" &&
		herd7 -version
}

has_herd() { herd7 -version >/dev/null 2>&1; }

fetch_herd() (
	is_debian_12 && lock herd || return
	has_herd || step "Fetching herd7" "$CACHE/logs/setup-herd.log" with_suite "sid main" unpack_herd
)

# Unstable moves on, and may one day lack it.
if ! has_herd && ! fetch_herd; then
	skip litmus "no herd7: install herdtools7 7.58 or later"
	finish
	exit
fi

stock=$(stock_tree)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$stock/tools/memory-model"

# is_observed Never|Sometimes FILE: the verdict on its outcome. A flag, as for an unbalanced lock, fails.
is_observed() {
	local report
	report=$(herd7 -conf linux-kernel.cfg "$2" 2>&1) || true
	grep -qE "^Observation \S+ $1 [0-9]+ [1-9]" <<<"$report" && ! grep -q '^Flag' <<<"$report" && return
	echo "$report"
	return 1
}

# weaken LINE FILE: prints FILE without the ordering that LINE gives. A lock loses its unlock too.
weaken() {
	sed -E "$1 {
		s/\b(smp_[rw]?mb|synchronize_s?rcu)\(\w*\);//
		s/\bsmp_load_acquire\(/READ_ONCE(*/
		s/\bsmp_store_release\(/WRITE_ONCE(*/
		s/\brcu_assign_pointer\(/WRITE_ONCE(/
		s/\batomic_read_acquire\(/atomic_read(/
		s/_(acquire|release)\(/_relaxed(/
		s/_return\(/_return_relaxed(/
		/\bspin_lock\((\w+)\)/ {
			:section
			N
			s/\bspin_lock\((\w+)\);(.*)\bspin_unlock\(\1\);/\2/
			T section
		}
	}" "$2"
}

# needs_its_barriers FILE: some are marked, and the outcome can be reached without any one of those.
needs_its_barriers() {
	local line lines
	lines=$(grep -n '// needed' "$1" | cut -d: -f1) || { echo "no barrier is marked as needed" && return 1; }
	for line in $lines; do
		weaken "$line" "$1" >"$scratch/weak.litmus"
		is_observed Sometimes "$scratch/weak.litmus" ||
			{ echo "$1:$line: weakening this does not allow the outcome" && return 1; }
	done
}

for name; do
	check "litmus.${name//-/_}.is_forbidden" is_observed Never "$tests/$name.litmus"
	check "litmus.${name//-/_}.needs_its_barriers" needs_its_barriers "$tests/$name.litmus"
done
finish
