#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# The guest selftests again, in shadow mode. A mismatch fails its test.
set -euo pipefail
. "$(dirname "$0")/../../scripts/lib/selftests.sh" pathcache-selftests

in_guest -- --params shadow=1 "${ordinary[@]}"
in_guest --append lsm=selinux -- --params shadow=1 selinux.
finish
