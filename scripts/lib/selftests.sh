# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# Booting guests for a program of tests. Source it with the name of that program's package.

. "$(dirname "${BASH_SOURCE[0]}")/common.sh"
selftests=$(program "$1")
selftests_status=0

# As arguments: all but the topics that need a guest set up for them, or have a suite of their own.
# shellcheck disable=SC2034 # The suites use it.
ordinary=(--skip selinux. --skip smack. --skip bpf. --skip injected. --skip mutants. --skip leaks.
	--skip floods. --skip listing.)

# in_guest VM_OPTION... -- ARGUMENT...: runs the selftests in a new guest.
# A failure does not keep the next guest from running. The tests take turns, so
# one CPU is enough.
in_guest() {
	local options=(--cpus 1)
	while [[ $1 != -- ]]; do
		options+=("$1")
		shift
	done
	shift
	"$TOP/scripts/vm" "${options[@]}" -- "$selftests" "$@" || selftests_status=$?
}

# in_debug_guest: the same on the debug kernel, where scripts/vm fails at any report.
# Loading the module and scanning for leaks both take time in proportion to RAM.
in_debug_guest() { skips_debug_kernel || in_guest --kernel debug --test-build --memory 768 --timeout 5400 "$@"; }

# That kernel takes longer to build than all the rest, so make test only keeps one up to date.
skips_debug_kernel() {
	[[ ${PATHCACHE_DEBUG:-} == if-built ]] &&
		! compgen -G "$CACHE/kernels/debug$TARGET_SUFFIX-????????????" >/dev/null &&
		printf '1..1\nok 1 debug_kernel # SKIP it is not built: run make test-debug\n'
}

# finish: fails if a guest did.
finish() { return "$selftests_status"; }
