#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Random system calls, without and with the module. Failures are saved in the logs.
set -euo pipefail
. "$(dirname "$0")/../../scripts/lib/selftests.sh" pathcache-differential

failures=$CACHE/logs/differential
mkdir -p "$failures"
size=(--operations 100000)
[[ ! ${PATHCACHE_SOAK:-} ]] || size=(--operations 10000000 --seed 1000 --shadow-every 4)
in_guest --timeout 86400 --share "$failures" -- --save /mnt/share "${size[@]}"
in_guest --append lsm=selinux --share "$failures" -- --save /mnt/share --operations 100000 --seed 101 \
	--shadow-every 3
finish
