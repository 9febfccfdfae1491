# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# What scripts/setup adds for arm64 guests. Only the cross compiler is installed:
# Debian's arm64 packages are unpacked into the cache, and none of their scripts is run.
. "$TOP/scripts/lib/packages.sh"

arm64_programs=(
	apparmor base-passwd bash btrfs-progs busybox-static checkpolicy coreutils dash diffutils
	e2fsprogs findutils grep gzip kmod libc-bin libtirpc3 mawk mount procps sed stress-ng tar
	util-linux xfsprogs
)

# with_arm64 COMMAND...: runs COMMAND with apt as on an arm64 machine where nothing is installed.
with_arm64() {
	local sources apt_options=(-o Dir::State::status=/dev/null -o APT::Architecture=arm64 -o APT::Architectures=arm64)
	apt_update && sources=$(debian_12_sources) || return
	with_sources arm64 "$(awk '{ print $0, "main non-free" }' <<<"$sources")" "$@"
}

# The directories that a guest takes in the place of the host's.
unpack_userland() {
	local all=$CACHE/tools/arm64.parts new=$CACHE/tools/arm64.new names
	mapfile -t names < <(apt-get "${apt_options[@]}" --simulate --no-install-recommends \
		install "${arm64_programs[@]}" | awk '$1 == "Inst" { print $2 }')
	((${#names[@]})) && unpack_packages arm64.parts "${names[@]}" lmbench libacl1-dev &&
		rm -rf "$new" && mkdir -p "$new" && mv "$all"/{bin,etc,lib,sbin,usr} "$new" &&
		cp "$new/usr/share/base-passwd/passwd.master" "$new/etc/passwd" &&
		cp "$new/usr/share/base-passwd/group.master" "$new/etc/group" &&
		ln -s mawk "$new/usr/bin/awk" && ln -s ../proc/self/mounts "$new/etc/mtab" &&
		find "$new/usr/lib/lmbench" -type f \( -name lat_syscall -o -name lat_proc \) \
			-exec ln -srft "$new/usr/bin" {} + &&
		echo "${arm64_programs[*]}" >"$new/etc/programs" &&
		rm -rf "$all" "$CACHE/tools/arm64" && mv "$new" "$CACHE/tools/arm64"
}

# rustc takes only a library that its own version built.
unpack_rust_library() {
	unpack_packages rust-arm64 "libstd-rust-web-dev=$(dpkg-query -Wf '${Version}' rustc-web)" &&
		rustc --version >"$CACHE/tools/rust-arm64/version"
}

need_arm64() {
	need_packages gcc-aarch64-linux-gnu libc6-dev-arm64-cross
	[[ $(cat "$CACHE/tools/arm64/etc/programs" 2>/dev/null) == "${arm64_programs[*]}" ]] ||
		step "Fetching programs for arm64" "$CACHE/logs/setup-arm64.log" with_arm64 unpack_userland
	[[ $(cat "$CACHE/tools/rust-arm64/version" 2>/dev/null) == "$(rustc --version)" ]] ||
		step "Fetching Rust's library for arm64" "$CACHE/logs/setup-rust-arm64.log" with_arm64 unpack_rust_library
}
