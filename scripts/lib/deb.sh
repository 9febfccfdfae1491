# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# Making a Debian package of a directory.

# build_deb ROOT NAME VERSION OUT: packs ROOT into the directory OUT, and prints the file's name.
# Standard input has the control fields that differ from one package to another.
build_deb() {
	local root=$1 name=$2 version=$3 architecture file
	architecture=$(dpkg --print-architecture)
	file=$4/${name}_${version}_$architecture.deb
	mkdir -p "$root/DEBIAN" "$4"
	cat >"$root/DEBIAN/control" <<-EOF
		Package: $name
		Version: $version
		Architecture: $architecture
		Maintainer: ${DEBFULLNAME:-Local build} <${DEBEMAIL:-root@localhost}>
		Installed-Size: $(du -sk "$root" | cut -f1)
		Section: kernel
		Priority: optional
	EOF
	cat >>"$root/DEBIAN/control"
	chmod -R u+w,go-w,a+rX "$root"
	dpkg-deb --root-owner-group -Zzstd -z3 --build "$root" "$file" >/dev/null
	echo "$file"
}
