# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
# For a guest's busybox: puts together a root on tmpfs, in the working directory.
# The host's files come by a file system that is not cached, and nor is whatever
# lies beyond one of its directories. So they are shown entry by entry.

# show FROM TO: gives the directory TO each entry of FROM that it lacks.
# FROM is absolute, and must mean the same in the new root.
show() {
	local entry name mounts=0
	for entry in ".$1"/* ".$1"/.[!.]* ".$1"/..?*; do
		name=$2/${entry##*/}
		if [ -e "$name" ] || [ -L "$name" ]; then
			continue
		elif [ -L "$entry" ]; then
			cp -P "$entry" "$name"
		# Mounts are slow to make, and some directories have thousands of entries.
		elif [ -d "$entry" ] && [ $((mounts += 1)) -le 100 ]; then
			mkdir "$name"
			mount --rbind "$entry" "$name" 2>/dev/null || rmdir "$name"
		elif [ -e "$entry" ]; then
			ln -s "${entry#.}" "$name"
		fi
	done
}

# make_way PATH: makes PATH a directory of the root itself, as are those above it, to mount on.
make_way() {
	local rest="${1#/}" path='' aside
	while [ "$rest" != "${rest#*/}" ]; do
		path=$path/${rest%%/*} rest=${rest#*/}
		aside=/run/guest/aside/$((asides += 1))
		mkdir -p ".$aside"
		if [ -L ".$path" ]; then
			mount --rbind ".$(readlink ".$path")" ".$aside" && rm ".$path" && mkdir ".$path"
		elif ! mount --move ".$path" ".$aside" 2>/dev/null; then
			mkdir -p ".$path"
			continue
		fi
		chmod "$(stat -c %a ".$aside")" ".$path"
		show "$aside" ".$path"
	done
	if [ -L ".$1" ]; then rm ".$1"; else umount -l ".$1" 2>/dev/null || true; fi
	mkdir -p ".$1"
}

# underlay_usr: if make_way has taken /usr apart, puts the host's files beneath its mounts.
# A plain bind mount of it, as is made for a chroot, would otherwise show empty directories.
underlay_usr() {
	local layers=run/guest/usr host entry name
	grep -q '^/usr/' /guest/copies && grep -qw overlay proc/filesystems || return 0
	host=run/host$(cat /guest/userland 2>/dev/null || true)/usr
	mkdir -p $layers/top $layers/hidden $layers/merged
	# A whiteout keeps the host's directory, and its revalidation, off the way to a copy.
	sed -n 's|^/usr/\([^/]*\).*|\1|p' /guest/copies | sort -u | while IFS= read -r name; do
		mkdir "$layers/top/$name"
		mknod "$layers/hidden/$name" c 0 0
	done
	mount -t overlay -o "lowerdir=$layers/top:$layers/hidden:$host" usr $layers/merged
	for entry in usr/*; do
		[ -L "$entry" ] || [ ! -d "$entry" ] || [ ! -d "$layers/merged/${entry#usr/}" ] ||
			mount --rbind "$entry" "$layers/merged/${entry#usr/}"
	done
	mount --move $layers/merged usr
}
