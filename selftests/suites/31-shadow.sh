#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# The guest selftests again, in shadow mode. A mismatch fails its test.
set -euo pipefail
# shellcheck source=scripts/lib/common.sh
. "$(dirname "$0")/../../scripts/lib/common.sh"
# shellcheck source=scripts/lib/selftests.sh
. "$TOP/scripts/lib/selftests.sh"

in_guest -- --params shadow=1 "${ordinary[@]}"
in_guest --append lsm=selinux -- --params shadow=1 selinux.
finish
