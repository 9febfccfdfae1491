#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# The guest selftests, on the release kernel.
set -euo pipefail
. "$(dirname "$0")/../../scripts/lib/selftests.sh" pathcache-selftests

in_guest -- "${ordinary[@]}"
in_guest --append lsm=selinux -- selinux.
in_guest --append lsm=smack -- smack.
finish
