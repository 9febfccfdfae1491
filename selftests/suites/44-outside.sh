#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# pjdfstest, the kernel's own selftests and stress-ng.
set -euo pipefail
. "$(dirname "$0")/../../scripts/lib/selftests.sh" pathcache-stress

# These two take minutes.
slow=(--skip pjdfstest_on_ext4 --skip rename_attack)
[[ ! ${PATHCACHE_SOAK:-} ]] || slow=()
in_guest -- "${slow[@]}" outside.
finish
