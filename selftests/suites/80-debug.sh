#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# The guest selftests under KASAN and lockdep, and then a search for leaks.
set -euo pipefail
# shellcheck source=scripts/lib/common.sh
. "$(dirname "$0")/../../scripts/lib/common.sh"
# shellcheck source=scripts/lib/selftests.sh
. "$TOP/scripts/lib/selftests.sh"

# scripts/vm fails if the kernel reports anything.
in_guest --kernel debug --test-build -- --skip selinux. --skip smack. --skip mutants. --skip floods. \
	--skip listing.answers. --skip listing.positions. --skip listing.formats.
in_guest --kernel debug --cpus 2 -- outliving_the_cache_on_ext4 ext4_damaged floods.from_several_cpus leaks.
in_guest --kernel debug --append lsm=selinux -- selinux. leaks.
in_guest --kernel debug --append lsm=smack -- smack.
finish
