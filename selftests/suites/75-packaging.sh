#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Getting pathcache onto another machine. What is too slow for here is in install/.
set -euo pipefail
. "$(dirname "$0")/../../scripts/lib/common.sh"
. "$TOP/scripts/lib/installing.sh"

kernel=$("$TOP/scripts/kernel" release)
pristine=$(linux_directory)/pristine
tests=$(program pathcache-tooling-tests)
tool=$(program pathcache)

# new_tree: makes tree/, which has as much of Linux as the series needs.
new_tree() {
	rm -rf tree && { series_files && echo Makefile; } | stage_files "$pristine" tree
}

fingerprint() { tar -c --sort=name --mtime=@0 tree | digest; }

series_applies() {
	new_tree
	local before
	before=$(fingerprint)
	"$TOP/scripts/apply-shim" --check tree
	[[ $(fingerprint) == "$before" ]]
	"$TOP/scripts/apply-shim" tree
	diff tree/include/linux/lookup_hooks.h "$kernel/build/include/linux/lookup_hooks.h"
	says 'already in' "$TOP/scripts/apply-shim" tree
	"$TOP/scripts/apply-shim" --reverse tree
	[[ $(fingerprint) == "$before" ]]
}

series_suits_git_am() {
	new_tree
	local git=(git -C tree -c user.name=test -c user.email=test@localhost)
	"${git[@]}" init -q
	"${git[@]}" add .
	"${git[@]}" commit -qm base
	"${git[@]}" am "$SERIES"/*.patch
	says 'already in' "$TOP/scripts/apply-shim" tree
}

each_series_applies_alone() {
	local part
	for part in negative listing lookup; do
		new_tree
		{ series_patches common && series_patches "$part"; } | apply_patches tree
		refuses 'only part of' "$TOP/scripts/apply-shim" tree
	done
}

# Patches that come before the one for this file do apply.
conflict_changes_nothing() {
	new_tree
	sed -i 's/lsm_for_each_hook/for_each_lsm_hook/; /^#include/d' tree/security/security.c
	local before
	before=$(fingerprint)
	refuses 'security/security.c.*has not been changed' "$TOP/scripts/apply-shim" tree
	[[ $(fingerprint) == "$before" ]]
}

wrong_trees_are_refused() {
	new_tree
	refuses 'not a Linux source tree' "$TOP/scripts/apply-shim" tree/fs
	refuses 'no shim to take out' "$TOP/scripts/apply-shim" --reverse tree
	"$TOP/scripts/apply-shim" tree
	sed -i 's/^\(#define LOOKUP_HOOKS_VERSION\).*/\1 999/' tree/include/linux/lookup_hooks.h
	refuses 'another version of the shim' "$TOP/scripts/apply-shim" tree
	sed -i 's/^VERSION = .*/VERSION = 6/; s/^PATCHLEVEL = .*/PATCHLEVEL = 13/' tree/Makefile
	refuses 'is 6\.13' "$TOP/scripts/apply-shim" tree
}

wrong_sources_are_refused() {
	refuses "no Linux is called '6.1'" "$TOP/scripts/vm" --linux 6.1
	refuses "no architecture is called 'aarch64'" "$TOP/scripts/vm" --arch aarch64
	echo text >text.tar
	refuses 'text.tar. is not a tarball of Linux' "$TOP/scripts/vm" --linux text.tar
	mkdir linux && printf 'VERSION = 6\nPATCHLEVEL = 13\n' >linux/Makefile
	tar -czf linux.tar.gz linux
	refuses "'linux.tar.gz' is 6\\.13" "$TOP/scripts/vm" --linux linux.tar.gz
}

# new_build: makes checkout/, and headers/ of links to the release kernel's. sed -i breaks a link.
new_build() {
	rm -rf checkout headers
	cp -al "$kernel/build" headers
	copy_checkout checkout
}

build() { make -C checkout -j"$(nproc)" KDIR="$PWD/headers" "$@"; }

unfit_kernels_are_explained() {
	new_build
	refuses 'No kernel build tree' build KDIR=/nowhere
	refuses 'needs bindgen' build BINDGEN=/nowhere
	refuses 'was built with rustc' build RUSTC=true
	rm -r headers/rust
	refuses 'lack rust/libkernel.rmeta' build
	sed -i '/^CONFIG_VFS_LISTING_HOOKS=/d' headers/include/config/auto.conf
	refuses 'only part of the shim.* lacks CONFIG_VFS_LISTING_HOOKS\.' build
	sed -i '/^CONFIG_RUST=/d' headers/include/config/auto.conf
	refuses 'without CONFIG_RUST' build
}

# The release kernel stands in for one without the shim, since this module does not call it.
observe_only_without_the_shim() {
	new_build
	series_files | sed -n 's|^include/linux/.*_hooks.h$|headers/&|p' | xargs rm
	sed -i -E '/VFS_(NAMECACHE|[A-Z]+_HOOKS)/d' headers/{.config,include/config/auto.conf,include/generated/{autoconf.h,rustc_cfg}}
	says 'lacks the shim' build KRUSTFLAGS=-Dwarnings
	guest -- env PATHCACHE_KO="$PWD/checkout/pathcache.ko" PATHCACHE_TOOL="$tool" "$tests" observe_only.
}

versions_refuse_each_other() {
	new_build
	cp headers/include/linux/{listing,negative}_hooks.h .
	sed -i 's/^\(#define [A-Z]*_HOOKS_VERSION\).*/\1 999/' headers/include/linux/{lookup,listing,negative}_hooks.h
	refuses '(panicked: this kernel has another version of the shim.*){3}' build
	mv ./*_hooks.h headers/include/linux
	touch headers/include/linux/*_hooks.h
	sed -i 's/^\(const VERSION: u32 =\).*/\1 999;/' checkout/src/vfs/lookup/mod.rs
	build modules
	says 'Protocol error.*lookup hooks are version [0-9]+, the module needs version 999' \
		guest -- sh -c '! insmod checkout/pathcache.ko && dmesg | grep VFS: && test ! -e /proc/fs/pathcache'
}

# Builds as DKMS would, by the package's own dkms.conf. install/ runs DKMS itself.
package_gives_hits() {
	local deb sources
	deb=$("$TOP/scripts/deb" .)
	dpkg-deb -R "$deb" root
	zcat root/usr/share/man/man8/pathcache.8.gz >page
	says '^$' groff -man -ww -z page
	grep -l record root/usr/share/{bash-completion,zsh,fish}/*/* | wc -l | grep -x 3
	sources=(root/usr/src/pathcache-*)
	mkdir -p dkms/pathcache/"${sources[0]##*-}"
	cp -r "${sources[0]}" dkms/pathcache/"${sources[0]##*-}"/build
	# shellcheck disable=SC2016 # The inner shell expands these.
	env -i PATH="$RUST_BIN:/usr/bin:/bin" kernel_source_dir="$kernel/build" dkms_tree="$PWD/dkms" bash -ec '
		. "$1/dkms.conf"
		eval "$CLEAN"
		eval "${MAKE[0]} -j2 RUSTC=rustc BINDGEN=$PWD/root/usr/libexec/pathcache/bindgen"' - "${sources[0]}"
	install -D -t "root/lib/modules/$(kernel_release)/updates" dkms/pathcache/*/build/pathcache.ko
	depmod -b root "$(kernel_release)"
	# Each line that the sample file offers.
	sed -i 's/^#options/options/' root/etc/modprobe.d/pathcache.conf
	# shellcheck disable=SC2016 # The guest's shell expands this.
	says '"max_memory":67108864' guest -- sh -ec '
		modprobe -d root -C root/etc/modprobe.d pathcache
		root/usr/sbin/pathcache --json status
		rmmod pathcache
		modprobe -d root pathcache
		sh "$0"' "$TOP/scripts/lib/expect-hits.sh"
}

scenario series_applies
scenario series_suits_git_am
scenario each_series_applies_alone
scenario conflict_changes_nothing
scenario wrong_trees_are_refused
scenario wrong_sources_are_refused
scenario unfit_kernels_are_explained
scenario observe_only_without_the_shim
scenario versions_refuse_each_other
if command -v dpkg-deb >/dev/null; then
	scenario package_gives_hits
else
	skip package_gives_hits "no dpkg-deb"
fi
finish
