#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# The workspace's unit and property tests, and then the loom models.
set -euo pipefail
. "$(dirname "$0")/../../scripts/lib/common.sh"

{
	"$TOP/scripts/cargo" test --quiet --locked --release --workspace --no-fail-fast -- --format pretty &&
		"$TOP/scripts/cargo" test --quiet --locked --release --package pathcache-host --features loom -- --format pretty
} | awk '
	/^test .* \.\.\. ok$/ { print "ok", ++n, $2; next }
	/^test .* \.\.\. FAILED/ { print "not ok", ++n, $2; next }
	/^test .* \.\.\. ignored/ { print "ok", ++n, $2, "# SKIP ignored"; next }
	NF { print "#", $0 }'
