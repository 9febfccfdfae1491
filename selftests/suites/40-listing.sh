#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Complete directories, on ext4, xfs and btrfs.
set -euo pipefail
. "$(dirname "$0")/../../scripts/lib/selftests.sh" pathcache-selftests

in_guest --cpus 2 -- listing.
finish
