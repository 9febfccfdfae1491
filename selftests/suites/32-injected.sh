#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Forced collisions, and wrong hits for shadow mode to catch.
set -euo pipefail
. "$(dirname "$0")/../../scripts/lib/selftests.sh" pathcache-selftests

in_guest --test-build -- injected.
finish
