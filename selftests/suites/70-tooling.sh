#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# The profiler, the tracepoints and docs/reference.md, in guests.
set -euo pipefail
# shellcheck source=scripts/lib/common.sh
. "$(dirname "$0")/../../scripts/lib/common.sh"

tests=$(program pathcache-tooling-tests)
status=0
# One CPU: QEMU's multi-threaded emulation can run a breakpoint that the kernel has taken out again.
vm() { "$TOP/scripts/vm" --cpus 1 "$@" || status=$?; }

vm -- "$tests" --skip injected
vm --test-build -- "$tests" injected reference
exit "$status"
