#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Complete directories, on ext4, xfs and btrfs.
set -euo pipefail
. "$(dirname "$0")/../../scripts/lib/common.sh"
. "$TOP/scripts/lib/selftests.sh"

in_guest --cpus 2 -- listing.
finish
