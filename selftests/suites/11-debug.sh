#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# The guest selftests under KASAN and lockdep, and then a search for leaks.
set -euo pipefail
. "$(dirname "$0")/../../scripts/lib/selftests.sh" pathcache-selftests

in_debug_guest -- --skip selinux. --skip smack. --skip mutants. --skip floods. --skip listing. \
	--skip with_rmdir
in_debug_guest --append lsm=selinux -- selinux. leaks.
in_debug_guest --append "lsm=smack kmemleak=off" -- smack.
finish
