#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# The differential tester must notice a broken module, and shrink what it finds.
set -euo pipefail
# shellcheck source=scripts/lib/common.sh
. "$(dirname "$0")/../../scripts/lib/common.sh"
selftests_package=pathcache-stress
# shellcheck source=scripts/lib/selftests.sh
. "$TOP/scripts/lib/selftests.sh"

in_guest --test-build -- sabotage.
finish
