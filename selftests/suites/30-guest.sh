#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# The guest selftests, on the release kernel.
set -euo pipefail
# shellcheck source=scripts/lib/common.sh
. "$(dirname "$0")/../../scripts/lib/common.sh"

selftests=$(program pathcache-selftests)
"$TOP/scripts/vm" -- "$selftests"
