#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Complete directories and a flood of negative dentries under KASAN and lockdep, and then a search for leaks.
set -euo pipefail
. "$(dirname "$0")/../../scripts/lib/selftests.sh" pathcache-selftests

in_debug_guest --cpus 2 -- listing.updates. listing.memory. listing.churn. listing.announcements. \
	listing.present. outliving_the_cache_on_ext4 ext4_damaged floods.from_several_cpus leaks.
finish
