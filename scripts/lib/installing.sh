# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# For the suites that install pathcache into scratch roots and guests. Source common.sh first.
. "$TOP/scripts/lib/ktap.sh"
. "$TOP/scripts/lib/series.sh"

# In the cache, so that guests see it, and kernels can be copied as hard links.
mkdir -p "$CACHE/scratch"
scratch=$(mktemp -d "$CACHE/scratch/XXXXXX")
trap 'rm -rf "$scratch"' EXIT
# The suites run make as a user would, not as part of "make test".
unset MAKEFLAGS MAKELEVEL MFLAGS

# scenario FUNCTION: one result. FUNCTION starts in an empty directory, and ends at a failed command.
scenario() {
	local status
	mkdir "$scratch/$1"
	# Inside a condition, as in check, the shell would ignore "set -e".
	set +e
	(
		set -eE
		trap 'echo "failed: $BASH_COMMAND" >&2' ERR
		cd "$scratch/$1"
		"$1"
	) >"$scratch/output" 2>&1
	status=$?
	set -e
	check "$1" replay "$status"
	rm -rf "${scratch:?}/$1"
}

replay() { tail -n 60 "$scratch/output" && return "$1"; }

# outcome ok|fails REGEX COMMAND...: COMMAND ends that way, and what it prints matches.
outcome() {
	local wanted=$1 pattern=$2 output got=ok
	shift 2
	output=$("$@" 2>&1) || got=fails
	[[ $got == "$wanted" && $output =~ $pattern ]] && return
	echo "$output"$'\n'"wanted '$wanted' and /$pattern/ of: $*"
	return 1
}

says() { outcome ok "$@"; }

refuses() { outcome fails "$@"; }

# guest [VM-OPTION...] -- COMMAND...: a guest that is given no module.
guest() { "$TOP/scripts/vm" --no-module --cpus 1 "$@"; }

kernel_release() { cat "$("$TOP/scripts/kernel" release)/build/include/config/kernel.release"; }

# copy_checkout DIRECTORY: the files of this checkout, committed or not, without what was built.
copy_checkout() { rsync -a --exclude=.git --exclude-from="$TOP/.gitignore" "$TOP/" "$1"; }
