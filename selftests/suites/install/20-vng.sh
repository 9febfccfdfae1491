#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# virtme-ng, and the configuration fragment.
set -euo pipefail
. "$(dirname "$0")/../../../scripts/lib/common.sh"
. "$TOP/scripts/lib/installing.sh"
. "$TOP/scripts/lib/packages.sh"

"$TOP/scripts/kernel" release >/dev/null
need_virtme_ng
fragment=$TOP/packaging/$LINUX_VERSION/pathcache.config
[[ -e $fragment ]] || fragment=$TOP/packaging/pathcache.config

vng_boots_with_the_module() {
	says '[0-9]+ hits' "$TOP/scripts/vng" --cpus 1 -- sh "$TOP/scripts/lib/expect-hits.sh"
	local status=0
	"$TOP/scripts/vng" --cpus 1 -- sh -c 'pathcache status && exit 7' >output || status=$?
	((status == 7))
	grep 'module  *loaded' output
}

readme_shows_the_gain() {
	# shellcheck disable=SC2016 # These are a fence of Markdown.
	sed -n '/^scripts\/vng /,/^```/{/^```/q;p}' "$TOP/README.md" >lines
	grep insmod lines
	(cd "$TOP" && bash -e "$OLDPWD/lines") 2>&1 | tee output
	[[ $(grep -cE '^Simple stat: [0-9.]+ microseconds' output) == 2 ]]
	grep -E 'hit rate +(99|100)' output
}

# A small tree that the command names in /tmp is copied. A large one is still there, and a --rwdir still writes to the host.
root_is_cached_and_shows_the_host() {
	small=$(mktemp -d /tmp/pathcache-XXXXXX) large=$(mktemp -d /tmp/pathcache-XXXXXX)
	shared=$(mktemp -d /tmp/pathcache-XXXXXX)
	trap 'rm -rf "$small" "$large" "$shared"' EXIT
	mkdir -p "$small/b/c/d/e/f" tree/a
	touch "$small/b/c/d/e/f/g" "$large"/{1..1000} tree/a/file
	echo here >note
	# shellcheck disable=SC2016 # The guest's shell expands these.
	"$TOP/scripts/vng" --cpus 1 --rwdir "$shared" --copy tree -- sh -ec '
		sh "$0" "$1/b/c/d/e/f/g" /usr/include/linux/fs.h "$PWD/tree/a/file"
		touch "$1/new" "$2/new" /usr/include/new
		{ findmnt -no FSTYPE /; ls "$2" | wc -l; cat note; } >"$3/seen"' \
		"$TOP/scripts/lib/expect-hit-rate.sh" "$small" "$large" "$shared"
	[[ $(<"$shared/seen") == $'tmpfs\n1001\nhere' ]]
	[[ ! -e $small/new && ! -e $large/new && ! -e /usr/include/new ]]
}

# Every line of the fragment holds in the configuration $1.
fragment_holds() {
	local lost
	lost=$(grep '^CONFIG_' "$fragment" | grep -vxFf "$1") || return 0
	echo "lost: $lost"
	return 1
}

# These stop short of compiling, which is a whole kernel build.
fragment_suits_vng_build() {
	cp -al "$(linux_directory)/pristine" linux
	"$TOP/scripts/apply-shim" linux
	cd linux
	vng --kconfig --config "$fragment"
	fragment_holds .config
}

fragment_suits_debians_configuration() {
	cp -al "$(linux_directory)/pristine" linux
	"$TOP/scripts/apply-shim" linux
	local configs=${CLOUD_CONFIG%/*}
	if [[ $LINUX_VERSION == "$DEFAULT_LINUX" ]]; then
		apt-get download "linux-config-$LINUX_VERSION"
		dpkg -x linux-config-*.deb debian
		configs=debian/usr/src/linux-config-$LINUX_VERSION
	fi
	xz -dc "$configs/config.amd64_none_amd64.xz" >linux/.config
	cd linux
	scripts/kconfig/merge_config.sh .config "$fragment"
	fragment_holds .config
}

scenario vng_boots_with_the_module
scenario readme_shows_the_gain
scenario root_is_cached_and_shows_the_host
scenario fragment_suits_vng_build
scenario fragment_suits_debians_configuration
finish
