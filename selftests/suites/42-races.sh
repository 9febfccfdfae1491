#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Lookups racing with changes, and with loading and unloading.
set -euo pipefail
. "$(dirname "$0")/../../scripts/lib/selftests.sh" pathcache-stress

in_guest --cpus 2 --parallel -- races. --skip reloads
# Loading patches the code that the other CPU is running: see scripts/vm.
in_guest --cpus 2 -- races.reloads
finish
