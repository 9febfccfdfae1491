#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Failing allocations, and shorter races, under KASAN and lockdep.
set -euo pipefail
# shellcheck source=scripts/lib/common.sh
. "$(dirname "$0")/../../scripts/lib/common.sh"
selftests_package=pathcache-stress
# shellcheck source=scripts/lib/selftests.sh
. "$TOP/scripts/lib/selftests.sh"

in_guest --kernel debug --cpus 2 -- faults. races.
finish
