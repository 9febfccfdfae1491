# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
# Moves virtme-ng's guest from its root on 9p, where no absolute path can hit, to one on tmpfs.
# It is done afterwards, and not by --root-disk, so that vng's options mean what they always do.
# The argument is the directory that scripts/vng filled.
set -e
run=$1
# shellcheck source=scripts/lib/guest-root.sh
. "$run/guest-root.sh"

# A root that the user chose, or that writes to the host's, stays.
awk '$2 == "/" && $3 == "9p" && $4 ~ /^ro/ { found = 1 } END { exit !found }' /proc/mounts || exit 0

# What --rwdir and --rodir mounted, which no copy may hide.
shares=$(tr ' ' '\n' </proc/cmdline | sed -n 's|^virtme_initmount[0-9]*=/*|/|p')

# is_shared PATH: one of those is at, above or below it.
is_shared() {
	local share
	for share in $shares; do
		case ${share%/}/ in "$1"/*) return ;; esac
		case $1/ in "${share%/}"/*) return ;; esac
	done
	return 1
}

new=/run/guest/root
mkdir $new
mount -t tmpfs -o mode=755 root $new
mount --make-unbindable $new
cd $new
mkdir run
mount --rbind /run run
mkdir run/host
mount --rbind / run/host

if ! echo "$shares" | grep -qx '/tmp/*'; then
	mkdir -m 1777 tmp
	while read -r name; do
		is_shared "/tmp/$name" || cp -a "/tmp/$name" tmp 2>/dev/null || rm -rf "tmp/$name"
	done <"$run/temporaries"
	show /run/host/tmp tmp
fi
show /run/host .
umount -l run/host/dev run/host/proc run/host/sys

# As elsewhere in this guest, a write is allowed and does not reach the host.
number=0
while IFS= read -r path; do
	copy=/run/guest/copy$number image=$run/copy$number number=$((number + 1))
	! is_shared "$path" || continue
	mkdir -p $copy/lower $copy/upper $copy/work
	mount -t ext4 -o ro,loop "$image" $copy/lower
	chmod "$(stat -c %a $copy/lower)" $copy/upper
	make_way "$path"
	mount -t overlay -o lowerdir=$copy/lower,upperdir=$copy/upper,workdir=$copy/work copy ".$path"
done <"$run/copies"

mount --make-private .
pivot_root . .
umount -l .
