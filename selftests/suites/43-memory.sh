#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# The cap on memory under floods, and that the module pins nothing.
set -euo pipefail
. "$(dirname "$0")/../../scripts/lib/common.sh"
selftests_package=pathcache-stress
. "$TOP/scripts/lib/selftests.sh"

in_guest -- memory. pins.
finish
