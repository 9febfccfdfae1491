# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
# Runs in a guest: fails unless, for each path, over 99% of all lookups hit while
# lat_syscall starts and stats it. Loads the module if need be.
set -e
[ -e /sys/module/pathcache ] || insmod "$PATHCACHE_KO"

read_counters() {
	while read -r name value; do
		case $name in hits) hits=$value ;; misses) misses=$value ;; esac
	done </proc/fs/pathcache/stats
}

for path; do
	[ -f "$path" ] || { echo "$path is missing" && exit 1; }
	read_counters
	hits_before=$hits misses_before=$misses
	# Given the length of a sample in microseconds, it does not spend many seconds on choosing one.
	ENOUGH=200000 TIMING_O=0 LOOP_O=0 lat_syscall stat "$path"
	read_counters
	hits=$((hits - hits_before)) misses=$((misses - misses_before))
	echo "$path: $hits hits, $misses misses"
	[ "$hits" -gt $((99 * misses)) ]
done
