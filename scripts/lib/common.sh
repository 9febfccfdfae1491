# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# Paths, tools and progress reporting shared by every script.

TOP=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
CACHE=${PATHCACHE_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/pathcache}
# A rustup toolchain may come first on PATH and lack the library's source.
RUST_BIN=${PATHCACHE_RUST_BIN:-/usr/bin}
export TOP CACHE
export PATH="$CACHE/tools/bin:$RUST_BIN:$PATH:/usr/sbin:/sbin"

say() { printf '%s\n' "$*" >&2; }

die() {
	say "${0##*/}: $*"
	exit 1
}

# digest: a short hash of standard input.
digest() { sha256sum | cut -c1-12; }

# printable: standard input without control codes, which a file's name can hold.
printable() { LC_ALL=C tr -d '\000-\010\013-\037\177'; }

# has_kvm: /dev/kvm can open on a CPU that cannot run a guest.
has_kvm() { [[ -w /dev/kvm ]] && grep -qwE 'vmx|svm' /proc/cpuinfo; }

# kbuild ARGUMENT...: make, with the compilers' heaps in huge pages, which is faster in a virtual machine.
kbuild() { GLIBC_TUNABLES=glibc.malloc.hugetlb=1 make "$@"; }

# step TITLE LOG COMMAND...: runs COMMAND with its output in LOG, shows that
# it is alive, and on failure shows the cause and exits.
step() {
	local title=$1 log=$2 start=$SECONDS status=0 ticker
	shift 2
	mkdir -p "${log%/*}"
	say "==> $title"
	(
		local ticks=0
		while sleep 1 && kill -0 $$ 2>/dev/null; do
			((++ticks % 30)) ||
				say "    ${ticks}s: $(tail -n 1 "$log" | printable | cut -c1-70)"
		done
	) >/dev/null 9>&- &
	ticker=$!
	"$@" >"$log" 2>&1 </dev/null || status=$?
	kill "$ticker" 2>/dev/null || true
	wait "$ticker" 2>/dev/null || true
	if ((status)); then
		{ grep -m 8 -iE -A 12 '(^|[ :])error(\[|:)' "$log" || tail -n 20 "$log"; } | printable >&2
		die "$title failed after $((SECONDS - start))s; the log is $log"
	fi
}

# lock NAME: holds the cache-wide lock NAME until the calling shell exits.
lock() {
	mkdir -p "$CACHE/locks"
	exec 9>"$CACHE/locks/$1"
	flock -n 9 || { say "==> Waiting for another $1 job" && flock 9; }
}

# program PACKAGE: builds a user-space program of the workspace, whose binary
# has its package's name, and prints its path. Guests see it at the same path.
# It is for the guests' architecture, unless it has to run on the host.
program() {
	local triple=''
	if [[ $PATHCACHE_ARCH == arm64 && $1 != pathcache-bench && $1 != pathcache-shim-check ]]; then
		triple=aarch64-unknown-linux-gnu
		[[ $(cat "$CACHE/tools/rust-arm64/version" 2>/dev/null) == "$(rustc --version)" ]] ||
			"$TOP/scripts/setup" >&2 || exit
	fi
	step "Building $1${triple:+ for arm64}" "$CACHE/logs/$1${triple:+-arm64}-${CARGO_TARGET_DIR##*/}.log" \
		"$TOP/scripts/cargo" build --locked --release --package "$1" ${triple:+--target "$triple"}
	echo "$CARGO_TARGET_DIR/${triple:+$triple/}release/$1"
}

CARGO_TARGET_DIR=$CACHE/target/$(echo "$TOP" | digest)
export CARGO_TARGET_DIR

. "$TOP/scripts/lib/linux.sh"
choose_target "${PATHCACHE_LINUX:-$DEFAULT_LINUX}" "${PATHCACHE_ARCH:-x86_64}"
