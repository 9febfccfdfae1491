# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
# Runs in a guest, and fails unless the loaded module answers a path that is looked up often.
set -e
# The lookups are counted without starting a program, whose own on 9p could make the cache step aside.
read_hits() { while read -r name hits; do [ "$name" != hits ] || break; done <&3; }
look() {
	left=$1
	while [ $((left -= 1)) -ge 0 ]; do [ -d a/b/c ]; done
}

mkdir -p /dev/shm/a/b/c
cd /dev/shm
look 3000
read_hits 3</proc/fs/pathcache/stats
before=$hits
look 1000
read_hits 3</proc/fs/pathcache/stats
hits=$((hits - before))
echo "$hits hits"
[ "$hits" -ge 900 ]
