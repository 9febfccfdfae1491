#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# File systems that are damaged, fail or are repaired, without and with the module.
set -euo pipefail
. "$(dirname "$0")/../../scripts/lib/selftests.sh" pathcache-differential

failures=$CACHE/logs/differential
mkdir -p "$failures"
size=(--trouble 2)
[[ ! ${PATHCACHE_SOAK:-} ]] || size=(--trouble 8 --seed 1000)
in_guest --timeout 7200 --share "$failures" -- --save /mnt/share --patience 60 "${size[@]}"
finish
