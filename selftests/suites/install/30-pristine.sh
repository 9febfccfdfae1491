#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# The observe-only form on a kernel that really lacks the shim. That is one more kernel to build.
set -euo pipefail
. "$(dirname "$0")/../../../scripts/lib/common.sh"

tests=$(program pathcache-tooling-tests)
tool=$(program pathcache)
"$TOP/scripts/vm" --kernel pristine --cpus 1 -- env PATHCACHE_TOOL="$tool" "$tests" \
	--skip injected. observe_only. profiler.
