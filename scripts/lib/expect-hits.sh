# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
# Runs in a guest, and fails unless the loaded module answers a path that is looked up often.
set -e
hits() { sed -n 's/^hits //p' /proc/fs/pathcache/stats; }

mkdir -p /dev/shm/a/b/c
cd /dev/shm
# After programs have been started from 9p, the cache may have stepped aside for a while.
for _ in $(seq 3000); do [ -d a/b/c ]; done
before=$(hits)
for _ in $(seq 1000); do [ -d a/b/c ]; done
hits=$(($(hits) - before))
echo "$hits hits"
[ "$hits" -ge 900 ]
