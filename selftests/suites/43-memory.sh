#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# The cap on memory under floods, and that the module pins nothing.
set -euo pipefail
. "$(dirname "$0")/../../scripts/lib/selftests.sh" pathcache-stress

in_guest -- memory. pins.
finish
