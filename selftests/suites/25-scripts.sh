#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# What scripts/vm and scripts/test promise to their callers.
set -euo pipefail
. "$(dirname "$0")/../../scripts/lib/common.sh"
. "$TOP/scripts/lib/ktap.sh"
. "$TOP/scripts/lib/packages.sh"

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
vm=$TOP/scripts/vm

# ends STATUS STDOUT STDERR COMMAND...: COMMAND's status is STATUS, and its
# outputs match the two patterns.
ends() {
	local wanted=$1 out_pattern=$2 err_pattern=$3 status=0 out err
	shift 3
	out=$("$@" 2>"$work/stderr") || status=$?
	err=$(<"$work/stderr")
	printf 'status %s\nstdout: %s\nstderr: %s\n' "$status" "$out" "$err"
	# shellcheck disable=SC2053 # These are patterns.
	[[ $status == "$wanted" && $out == $out_pattern && $err == $err_pattern ]]
}

sharing() {
	echo in >"$work/in"
	ends 0 '' '*' "$vm" --share "$work" -- cp /mnt/share/in /mnt/share/out &&
		cmp "$work/in" "$work/out"
}

# Two guests race to make the first copy. A change that keeps a file's size and mtime still shows.
copying() {
	local tree="$work/a tree" first
	local look=("$vm" --no-module --cpus 1 --copy "$tree" -- sh -ec "cd '$tree'; findmnt -no FSTYPE .; ls -A; cat d/file")
	mkdir -p "$tree/d" && echo old >"$tree/d/file" && touch -d @0 "$tree/d/file" || return
	"${look[@]}" >"$work/first" &
	first=$!
	ends 0 $'ext4\nd\nold' '*' "${look[@]}" && wait "$first" && [[ $(<"$work/first") == $'ext4\nd\nold' ]] &&
		echo new >"$tree/d/file" && touch -d @0 "$tree/d/file" &&
		ends 0 $'ext4\nd\nnew' '*' "${look[@]}"
}

debians_kernel() {
	# shellcheck disable=SC2016 # The guest's shell expands this.
	ends 0 "$LINUX_VERSION.*-cloud-amd64"$'\noverlay *\nmodule: none' '*' \
		"$vm" --kernel debian --linux "$LINUX_VERSION" --cpus 1 --share "$work" -- sh -ec '
		uname -r | tee /mnt/share/release
		mkdir /tmp/a /tmp/b && mount -t overlay -o lowerdir=/tmp/a:/tmp/b overlay /tmp/a
		grep ^overlay /proc/modules
		echo "module: ${PATHCACHE_KO:-none}"' && grep cloud "$work/release"
}

# trouble PARAMETER SIGN: the command succeeds, but the kernel logs SIGN.
trouble() {
	cp -r "$TOP/selftests/suites/trouble" "$work" &&
		make -C "$("$TOP/scripts/kernel")/build" M="$work/trouble" modules &&
		ends 125 '' "*$2*the kernel log is*" "$vm" --share "$work" -- \
			sh -c "insmod /mnt/share/trouble/trouble.ko $1; true"
}

# totals STATUS ENDING SUITE_BODY [STDERR]: scripts/test on a suite that passes and this one.
totals() {
	mkdir -p "$work/suites"
	printf '#!/bin/sh\necho ok 1 good\n' >"$work/suites/10-sample-good.sh"
	printf '#!/bin/sh\n%s\n' "$3" >"$work/suites/20-sample.sh"
	chmod +x "$work"/suites/*
	ends "$1" "*"$'\n'"$2" "${4:-}" env PATHCACHE_SUITES="$work/suites" "$TOP/scripts/test"
}

# shellcheck disable=SC2016 # The guest's shell expands these.
check vm.output_and_status ends 7 "it's  one" '*complaint' "$vm" -- \
	sh -c 'echo "$0"; echo complaint >&2; exit 7' "it's  one"
# shellcheck disable=SC2016
check vm.environment ends 0 $'0\n3\next4\nlost+found' '*' "$vm" --cpus 3 -- sh -ec '
	id -u; nproc; findmnt -no FSTYPE /mnt/ext4; ls /mnt/ext4
	test ! -w /usr/bin; test ! -w /usr/include; test ! -e /sys/module/pathcache; insmod "$PATHCACHE_KO"'
check vm.parallel ends 0 3 '*' "$vm" --cpus 3 --parallel -- nproc
check vm.share sharing
check vm.copy copying
check vm.headers_hit ends 0 '/usr/include/linux/fs.h: * hits, * misses' '*' "$vm" --cpus 1 -- \
	sh "$TOP/scripts/lib/expect-hit-rate.sh" /usr/include/linux/fs.h
if is_debian_12; then
	check vm.debian debians_kernel
else
	skip vm.debian "needs Debian 12"
fi
check vm.leftover_process ends 0 '' '*' "$vm" --timeout 100 -- sh -c 'sleep 600 &'
check vm.missing_command ends 127 '' '*no-such-program*' "$vm" -- no-such-program
check vm.timeout ends 124 '' '*timed out after 2s*' "$vm" --timeout 2 -- sleep 600
check vm.warning trouble oops=0 'WARNING:*trouble_init'
check vm.oops trouble oops=1 'BUG: kernel NULL pointer'

check vm.unknown_option ends 1 '' "*unknown option '--fast'*" "$vm" --fast
check vm.missing_value ends 1 '' '*--cpus needs a value' "$vm" --cpus
check vm.bad_number ends 1 '' '*from 1 to 64*' "$vm" --cpus 0 -- true
check vm.bad_kernel ends 1 '' "*no kernel is called 'best'*" "$vm" --kernel best -- true
check vm.bad_share ends 1 '' '*not a directory' "$vm" --share "$work/missing" -- true
check vm.bad_linux ends 1 '' "*no Linux is called '5.10'*" "$vm" --linux 5.10 -- true
check vm.bad_arch ends 1 '' "*no architecture is called 'mips'*" "$vm" --arch mips -- true
check vm.bad_copy ends 1 '' '*not a directory' "$vm" --copy "$work/missing" -- true
check vm.copy_of_root ends 1 '' '*the guest needs its own /' "$vm" --copy / -- true
check vm.copy_of_cache ends 1 '' '*holds the cache*' "$vm" --copy "$CACHE" -- true
check vm.debian_has_no_module ends 1 '' '*no module for Debian*' "$vm" --kernel debian --test-build -- true
check vm.icount_on_two_cpus ends 1 '' '*one CPU*' "$vm" --icount --cpus 2 -- true

# shellcheck disable=SC2016
check setup.other_distribution ends 1 '' '*needs Debian 12. Please install:*bindgen*' "$vm" -- sh -c '
	mount --bind /dev/null /etc/os-release && PATH=/usr/bin PATHCACHE_CACHE=/tmp/cache "$0"' "$TOP/scripts/setup"
check make.help ends 0 '*demo  *Boot a patched kernel*test  *Run the linters*' '' make -s -C "$TOP" help

check test.passing totals 0 '2 passed, 0 failed' 'echo ok 1 a'
check test.skipping totals 0 '1 passed, 0 failed, 1 skipped' 'echo "ok 1 a # SKIP why"'
check test.failing totals 1 '1 passed, 1 failed' 'echo not ok 1 a'
check test.dying totals 1 '2 passed, 1 failed' 'printf "ok 1 a"; exit 3'
check test.silent totals 1 '1 passed, 1 failed' 'true'
check test.cut_short totals 1 '2 passed, 1 failed' 'echo 1..2; echo ok 1 a'
check test.causes_come_last totals 1 $'=== sample: 1 results*: # why\n*: oops\n*1 passed, 1 failed' \
	'echo "# why"; echo not ok 1 a; echo oops >&2' oops
# shellcheck disable=SC2016
check test.no_debug_kernel ends 0 '*ok 1 debug_kernel # SKIP *make test-debug' '*' bash -c '
	. "$0/common.sh" && . "$0/selftests.sh" && CACHE=$1 PATHCACHE_DEBUG=if-built in_debug_guest' "$TOP/scripts/lib" "$work"
check test.unknown_suite ends 1 '' "*no suite is called 'nothing'*" "$TOP/scripts/test" nothing
finish
