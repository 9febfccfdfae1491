#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Floods of negative dentries, with the trimming worker on a CPU beside them.
set -euo pipefail
# shellcheck source=scripts/lib/common.sh
. "$(dirname "$0")/../../scripts/lib/common.sh"
# shellcheck source=scripts/lib/selftests.sh
. "$TOP/scripts/lib/selftests.sh"

in_guest --cpus 2 --parallel -- floods. negatives.races.with_unmount negatives.races.with_rmdir
finish
