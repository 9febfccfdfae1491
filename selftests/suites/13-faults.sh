#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Failing allocations, and shorter races and floods, under KASAN and lockdep. Then a search for leaks.
set -euo pipefail
. "$(dirname "$0")/../../scripts/lib/selftests.sh" pathcache-stress

in_debug_guest --cpus 2 --append initcall_debug -- faults. races. memory.distinct_creds leaks.
finish
