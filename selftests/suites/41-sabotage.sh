#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# The differential tester must notice a broken module, and shrink what it finds.
set -euo pipefail
. "$(dirname "$0")/../../scripts/lib/selftests.sh" pathcache-stress

in_guest --test-build -- sabotage.
finish
