#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# The profiler, the tracepoints, the pathcache command and docs/reference.md, in guests.
set -euo pipefail
. "$(dirname "$0")/../../scripts/lib/selftests.sh" pathcache-tooling-tests

tool=$(program pathcache)
vm() { "$TOP/scripts/vm" "$@" || selftests_status=$?; }

vm -- env PATHCACHE_TOOL="$tool" "$selftests" --skip injected --skip observe_only --skip smack
vm --test-build -- env PATHCACHE_TOOL="$tool" "$selftests" injected. reference.
vm --append lsm=smack -- env PATHCACHE_TOOL="$tool" "$selftests" smack.
in_debug_guest --cpus 2 --append kmemleak=off -- profiler. tracepoints.
finish
