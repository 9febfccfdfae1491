#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Disables each invalidation hook in turn, and shows the test that then fails.
set -euo pipefail
. "$(dirname "$0")/../../scripts/lib/selftests.sh" pathcache-selftests

# Two of the hooks matter only to SELinux.
in_guest --test-build --append lsm=selinux -- mutants.
finish
