#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# The guest selftests, on Debian's cloud configuration of the current kernel.
set -euo pipefail
. "$(dirname "$0")/../../../scripts/lib/common.sh"

if [[ $LINUX_VERSION == "$DEFAULT_LINUX" ]]; then
	. "$TOP/scripts/lib/ktap.sh"
	skip cloud "it is built with LINUX=current only"
	finish
	exit
fi
. "$TOP/scripts/lib/selftests.sh" pathcache-selftests

in_guest --kernel cloud -- "${ordinary[@]}"
in_guest --kernel cloud --append lsm=selinux -- selinux.
in_guest --kernel cloud --cpus 2 -- listing.
finish
