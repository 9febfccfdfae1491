#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Complete directories, on ext4, xfs and btrfs.
set -euo pipefail
# shellcheck source=scripts/lib/common.sh
. "$(dirname "$0")/../../scripts/lib/common.sh"
# shellcheck source=scripts/lib/selftests.sh
. "$TOP/scripts/lib/selftests.sh"

in_guest --cpus 2 -- listing.
finish
