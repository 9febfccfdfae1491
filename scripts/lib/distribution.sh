# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# Booting a distribution's kernel, whose drivers are modules and which may lack 9p.
. "$TOP/scripts/lib/packages.sh"

# unpack_debian_kernel NAME PACKAGE: the kernel that a meta-package stands for, as $CACHE/tools/NAME.
unpack_debian_kernel() {
	local directory=$CACHE/tools/$1 parts modules
	mapfile -t parts < <(apt-cache "${apt_options[@]}" depends --recurse --important "$2" |
		grep -xE "linux-(image|binary|modules|base)-${LINUX_VERSION/./\\.}\.[0-9].*-cloud-amd64")
	((${#parts[@]})) || { echo "error: Debian's $2 is no longer Linux $LINUX_VERSION" && return 1; }
	unpack_packages "$1.parts" "${parts[@]}" || return
	local from=$directory.parts new=$directory.new
	modules=$(find "$from" -name modules.builtin -printf %h)
	rm -rf "$new" && mkdir -p "$new/lib/modules" &&
		cp "$(find "$from" -type f -name 'vmlinuz*' -print -quit)" "$new/bzImage" &&
		mv "$modules" "$new/lib/modules" && depmod -b "$new" "${modules##*/}" &&
		mv "$new" "$directory" && rm -rf "$from"
}

fetch_debian_kernel() {
	if [[ $PATHCACHE_LINUX == current ]]; then
		with_suite "$CURRENT_SUITE" unpack_debian_kernel "$1" linux-image-cloud-amd64
	else
		apt_update && unpack_debian_kernel "$1" "linux-image-$LINUX_VERSION-cloud-amd64"
	fi
}

# debian_kernel: prints a directory with the bzImage and lib/modules of Debian's cloud kernel.
debian_kernel() (
	local name=debian-kernel-$LINUX_VERSION
	[[ $PATHCACHE_ARCH == x86_64 ]] || die "Debian's kernel is booted on x86_64 only"
	[[ $PATHCACHE_LINUX != /* ]] || die "Debian's kernel is $DEFAULT_LINUX or current, and not built from a tarball"
	[[ -d $CACHE/tools/$name ]] || lock setup
	if [[ ! -d $CACHE/tools/$name ]]; then
		is_debian_12 || die "fetching Debian's kernel needs Debian 12"
		step "Fetching Debian's Linux $LINUX_VERSION" "$CACHE/logs/setup-$name.log" fetch_debian_kernel "$name"
	fi
	echo "$CACHE/tools/$name"
)

# Debian 12 has none that can serve read-only, so Debian 13's runs with its own libraries.
unpack_virtiofsd() {
	unpack_packages virtiofsd virtiofsd libc6 libcap-ng0 libgcc-s1 libseccomp2 &&
		wrap_with_own_libc "$CACHE/tools/virtiofsd/run" virtiofsd usr/libexec/virtiofsd
}

# virtiofs_server: prints the path of virtiofsd.
virtiofs_server() (
	local server=$CACHE/tools/virtiofsd/run
	[[ -x $server ]] || lock setup
	if [[ ! -x $server ]]; then
		is_debian_12 || die "this kernel has no 9p, and fetching virtiofsd needs Debian 12"
		step "Fetching virtiofsd" "$CACHE/logs/setup-virtiofsd.log" with_suite "trixie main" unpack_virtiofsd
	fi
	echo "$server"
)

# module_files KERNEL MODULE...: the files to load for those that are not built in, in order.
module_files() {
	local modules=("$1"/lib/modules/*)
	modprobe -C /dev/null -d "$1" -S "${modules[0]##*/}" --show-depends -a "${@:2}" |
		sed -n 's/^insmod \(.*\.ko[.a-z]*\) *$/\1/p' | awk '!seen[$0]++'
}

# add_modules KERNEL DIRECTORY MODULE...: unpacks them there, named so that they sort in order.
add_modules() {
	local files file number=100
	files=$(module_files "$1" "${@:3}") || die "the kernel in $1 lacks one of: ${*:3}"
	mkdir -p "$2"
	[[ ! $files ]] || while read -r file; do
		case $file in
		*.xz) xz -dc "$file" ;;
		*.zst) zstd -dc "$file" ;;
		*.gz) gzip -dc "$file" ;;
		*) cat "$file" ;;
		esac >"$2/$((number++)).ko"
	done <<<"$files"
}
