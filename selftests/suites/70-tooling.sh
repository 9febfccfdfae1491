#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# The profiler, the tracepoints, the pathcache command and docs/reference.md, in guests.
set -euo pipefail
# shellcheck source=scripts/lib/common.sh
. "$(dirname "$0")/../../scripts/lib/common.sh"

tests=$(program pathcache-tooling-tests)
tool=$(program pathcache)
status=0
vm() { "$TOP/scripts/vm" "$@" || status=$?; }

vm -- env PATHCACHE_TOOL="$tool" "$tests" --skip injected --skip observe_only --skip smack
vm --test-build -- env PATHCACHE_TOOL="$tool" "$tests" injected. reference.
vm --append lsm=smack -- env PATHCACHE_TOOL="$tool" "$tests" smack.
vm --kernel debug --test-build --memory 768 --append kmemleak=off -- "$tests" profiler. tracepoints.
exit "$status"
