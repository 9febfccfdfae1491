#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# virtme-ng, and the configuration fragment.
set -euo pipefail
# shellcheck source=scripts/lib/common.sh
. "$(dirname "$0")/../../../scripts/lib/common.sh"
# shellcheck source=scripts/lib/installing.sh
. "$TOP/scripts/lib/installing.sh"
# shellcheck source=scripts/lib/packages.sh
. "$TOP/scripts/lib/packages.sh"

"$TOP/scripts/kernel" release >/dev/null
need_virtme_ng

vng_boots_with_the_module() {
	says '[0-9]+ hits' "$TOP/scripts/vng" --cpus 1 -- sh "$TOP/scripts/lib/expect-hits.sh"
	local status=0
	"$TOP/scripts/vng" --cpus 1 -- sh -c 'pathcache status && exit 7' >output || status=$?
	((status == 7))
	grep 'module  *loaded' output
}

# Every line of the fragment holds in the configuration $1.
fragment_holds() {
	local lost
	lost=$(grep '^CONFIG_' "$TOP/packaging/pathcache.config" | grep -vxFf "$1") || return 0
	echo "lost: $lost"
	return 1
}

# These stop short of compiling, which is a whole kernel build.
fragment_suits_vng_build() {
	cp -al "$(linux_directory)/pristine" linux
	"$TOP/scripts/apply-shim" linux
	cd linux
	vng --kconfig --config "$TOP/packaging/pathcache.config"
	fragment_holds .config
}

fragment_suits_debians_configuration() {
	cp -al "$(linux_directory)/pristine" linux
	"$TOP/scripts/apply-shim" linux
	apt-get download linux-config-6.12
	dpkg -x linux-config-6.12_*.deb debian
	xz -dc debian/usr/src/linux-config-6.12/config.amd64_none_amd64.xz >linux/.config
	cd linux
	scripts/kconfig/merge_config.sh .config "$TOP/packaging/pathcache.config"
	fragment_holds .config
}

scenario vng_boots_with_the_module
scenario fragment_suits_vng_build
scenario fragment_suits_debians_configuration
finish
