#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# The two routes of docs/install.md, on a kernel as scripts/kernel-deb packages it:
# the release kernel of Linux 6.12, or Debian's cloud configuration of the current one.
set -euo pipefail
. "$(dirname "$0")/../../../scripts/lib/common.sh"
. "$TOP/scripts/lib/installing.sh"

debs=$scratch/debs
flavour=release
[[ $LINUX_VERSION == "$DEFAULT_LINUX" ]] || flavour=cloud
release=$(<"$("$TOP/scripts/kernel" --deb "$debs" "$flavour")/build/include/config/kernel.release")
for deb in "$debs"/*.deb; do dpkg -x "$deb" "$scratch/kernel"; done
image=$scratch/kernel/boot/vmlinuz-$release

from_a_git_clone() {
	local git=(git -C origin -c user.name=test -c user.email=test@localhost)
	copy_checkout origin
	"${git[@]}" init -q
	"${git[@]}" add .
	"${git[@]}" commit -qm snapshot
	git clone -q "file://$PWD/origin" clone
	local make=(make -C clone KDIR="$scratch/kernel/usr/src/linux-headers-$release")
	"${make[@]}"
	"${make[@]}" modules_install INSTALL_MOD_PATH="$PWD/root"
	# shellcheck disable=SC2016 # The guest's shell expands this.
	guest --kernel "$flavour" --boot "$image" -- sh -ec 'modprobe -d root pathcache && sh "$0"' "$TOP/scripts/lib/expect-hits.sh"
	"${make[@]}" clean
	[[ -z $(git -C clone status --porcelain --ignored) ]]
}

from_the_package_with_dkms() {
	cp "$debs"/*.deb .
	"$TOP/scripts/deb" .
	apt-get download dkms lsb-release
	guest --kernel "$flavour" --boot "$image" --timeout 3600 -- sh "$TOP/scripts/lib/install-debs.sh"
}

scenario from_a_git_clone
scenario from_the_package_with_dkms
finish
