#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Floods of negative dentries on several CPUs: the bound, who feels it, and the locks that it takes.
set -euo pipefail
. "$(dirname "$0")/../../scripts/lib/selftests.sh" pathcache-selftests

in_guest --cpus 2 --parallel --memory 256 -- floods. --skip floods.locks. \
	negatives.races.with_unmount negatives.races.with_rmdir a_rename_hides_no_name
in_debug_guest --cpus 4 --append kmemleak=off -- floods.locks.
finish
