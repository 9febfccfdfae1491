#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Forced collisions, and wrong hits for shadow mode to catch.
set -euo pipefail
# shellcheck source=scripts/lib/common.sh
. "$(dirname "$0")/../../scripts/lib/common.sh"
# shellcheck source=scripts/lib/selftests.sh
. "$TOP/scripts/lib/selftests.sh"

in_guest --test-build -- injected.
finish
