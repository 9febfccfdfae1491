# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# Which Linux is built and booted, and for which architecture.

DEFAULT_LINUX=6.12
DEFAULT_TARBALL=/usr/src/linux-source-$DEFAULT_LINUX.tar.xz
CURRENT_LINUX=7.3
# The part of Debian's archive that has the current kernel.
CURRENT_SUITE="trixie-backports main"
CLOUD_CONFIG=$CACHE/tools/linux-$CURRENT_LINUX/usr/src/linux-config-$CURRENT_LINUX/config.amd64_none_cloud-amd64.xz
export DEFAULT_LINUX CURRENT_LINUX CURRENT_SUITE CLOUD_CONFIG

# linux_directory: where scripts/kernel keeps its trees and their objects.
linux_directory() { echo "$CACHE/linux-$(stat -Lc '%s %Y' "$LINUX_TARBALL" | digest)"; }

# makefile_version: the version, as in 6.12, of the kernel Makefile on standard input.
makefile_version() { sed -n 's/^\(VERSION\|PATCHLEVEL\) = //p' | paste -sd.; }

# tarball_version: that of LINUX_TARBALL, which takes seconds to find and so is kept.
tarball_version() {
	local kept version
	kept=$(linux_directory)/version
	if [[ ! -s $kept ]]; then
		version=$(tar -xOf "$LINUX_TARBALL" --wildcards --no-wildcards-match-slash \
			--occurrence '*/Makefile' 2>/dev/null | makefile_version) || true
		[[ $version ]] || die "'$LINUX_TARBALL' is not a tarball of Linux"
		mkdir -p "${kept%/*}" && echo "$version" >"$kept"
	fi
	cat "$kept"
}

# series_directory VERSION: where the series for that Linux is. Fails if there is none.
series_directory() {
	case $1 in
	"$DEFAULT_LINUX") echo "$TOP/patches" ;;
	"$CURRENT_LINUX") echo "$TOP/patches/$1" ;;
	*) return 1 ;;
	esac
}

# choose_target LINUX ARCH: sets, for this script and those that it runs,
#   LINUX_TARBALL, LINUX_VERSION  the source, which for Debian's may not have been fetched yet
#   SERIES                        the directory of its patches
#   TARGET_SUFFIX                 what names of files gain, as in -7.3-arm64; empty by default
choose_target() {
	PATHCACHE_LINUX=$1 PATHCACHE_ARCH=$2 TARGET_SUFFIX=''
	case $1 in
	"$DEFAULT_LINUX" | "$DEFAULT_TARBALL")
		PATHCACHE_LINUX=$DEFAULT_LINUX LINUX_VERSION=$DEFAULT_LINUX LINUX_TARBALL=$DEFAULT_TARBALL
		;;
	current | "$CURRENT_LINUX")
		PATHCACHE_LINUX=current LINUX_VERSION=$CURRENT_LINUX
		LINUX_TARBALL=$CACHE/tools/linux-$CURRENT_LINUX/usr/src/linux-source-$CURRENT_LINUX.tar.xz
		;;
	*)
		[[ -f $1 && -r $1 ]] ||
			die "no Linux is called '$1': name $DEFAULT_LINUX, current, or a tarball that can be read"
		LINUX_TARBALL=$(realpath "$1")
		PATHCACHE_LINUX=$LINUX_TARBALL
		LINUX_VERSION=$(tarball_version) || exit
		;;
	esac
	SERIES=$(series_directory "$LINUX_VERSION") ||
		die "the shim is for Linux $DEFAULT_LINUX and $CURRENT_LINUX, and '$1' is $LINUX_VERSION"
	[[ $LINUX_VERSION == "$DEFAULT_LINUX" ]] || TARGET_SUFFIX=-$LINUX_VERSION
	case $2 in
	x86_64) ;;
	arm64) TARGET_SUFFIX+=-$2 ;;
	*) die "no architecture is called '$2': name x86_64 or arm64" ;;
	esac
	export PATHCACHE_LINUX PATHCACHE_ARCH LINUX_TARBALL LINUX_VERSION SERIES TARGET_SUFFIX
}
