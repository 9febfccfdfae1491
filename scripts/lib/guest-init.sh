#!/guest/busybox sh
# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
# A guest's first process. Builds a root on tmpfs, so that absolute paths start
# on a local file system, and shows the host's directories in it read-only.
set -e
/guest/busybox mkdir -p /bin /new
/guest/busybox --install -s /bin
export PATH=/bin

mount -t tmpfs -o mode=755 root /new
cd /new
mkdir -p dev proc sys tmp run/host mnt/ext4 mnt/share
chmod 1777 tmp
mount -t devtmpfs dev dev
mount -t proc proc proc
mount -t sysfs sys sys
mount -t debugfs debug sys/kernel/debug
mount -t tracefs trace sys/kernel/tracing
mount -t securityfs security sys/kernel/security
mount -t cgroup2 cgroup sys/fs/cgroup
mkdir dev/pts dev/shm
mount -t devpts pts dev/pts
mount -t tmpfs shm dev/shm
ln -s /proc/self/fd dev/fd
ln -s fd/0 dev/stdin
ln -s fd/1 dev/stdout
ln -s fd/2 dev/stderr

transport=trans=virtio,version=9p2000.L,msize=512000
mount -t 9p -o "$transport,ro,cache=loose" host run/host
for entry in run/host/*; do
	name=${entry##*/}
	if [ -e "$name" ]; then
		continue
	elif [ -L "$entry" ]; then
		cp -P "$entry" .
	elif [ -d "$entry" ]; then
		mkdir "$name"
		mount --bind "$entry" "$name" 2>/dev/null || rmdir "$name"
	fi
done
# The checkout, the cache and the working directory may lie under /tmp or /mnt.
while read -r path; do
	[ -e ".$path" ] || { mkdir -p ".$path" && mount --bind "run/host$path" ".$path"; } || true
done </guest/visible
[ ! -d var/tmp ] || mount -t tmpfs tmp var/tmp

mount -t ext4 -o noinit_itable dev/vda mnt/ext4
if grep -qs share sys/bus/virtio/devices/*/mount_tag; then
	mount -t 9p -o "$transport" share mnt/share
fi
ip link set lo up
hostname guest
# The kernel hands init the parameters that it does not know.
for cpu in ${pathcache_start_cpus:+sys/devices/system/cpu/cpu[1-9]*}; do
	[ ! -e "$cpu" ] || echo 1 >"$cpu/online"
done
cp -a /guest run/guest
exec switch_root /new /run/guest/busybox sh /run/guest/guest-main.sh
