#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Profiling and recording on Debian's own kernels, which have neither the shim nor the module.
set -euo pipefail
. "$(dirname "$0")/../../../scripts/lib/common.sh"

tests=$(program pathcache-tooling-tests)
tool=$(program pathcache)
status=0
on_debian() {
	"$TOP/scripts/vm" --kernel debian --no-module "$@" -- \
		env PATHCACHE_TOOL="$tool" "$tests" standalone. || status=$?
}

on_debian
on_debian --linux current
exit "$status"
