#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# The guest selftests, on the release kernel.
set -euo pipefail
# shellcheck source=scripts/lib/common.sh
. "$(dirname "$0")/../../scripts/lib/common.sh"
# shellcheck source=scripts/lib/selftests.sh
. "$TOP/scripts/lib/selftests.sh"

in_guest -- "${ordinary[@]}"
in_guest --append lsm=selinux -- selinux.
in_guest --append lsm=smack -- smack.
finish
