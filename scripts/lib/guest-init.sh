#!/guest/busybox sh
# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
# A guest's first process. Builds a root on tmpfs, so that absolute paths start
# on a local file system, and shows the host's directories in it read-only.
set -e
/guest/busybox mkdir -p /bin /new
/guest/busybox --install -s /bin
export PATH=/bin
# shellcheck source=scripts/lib/guest-root.sh
. /guest/guest-root.sh
for module in /modules/*.ko; do
	[ ! -e "$module" ] || insmod "$module"
done

mount -t tmpfs -o mode=755 root /new
cd /new
mkdir -p dev proc sys tmp run/host run/guest mnt/ext4 mnt/share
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

# mount_host TAG DIRECTORY ro|rw [9P-OPTION]
mount_host() {
	if [ -e /guest/virtiofs ]; then
		mount -t virtiofs -o "$3" "$1" "$2"
	else
		mount -t 9p -o "trans=virtio,version=9p2000.L,msize=512000,$3${4:+,$4}" "$1" "$2"
	fi
}

mount_host host run/host ro cache=loose
# Another architecture's programs take the place of the host's.
[ ! -e /guest/userland ] || show "/run/host$(cat /guest/userland)" .
show /run/host .
# The checkout, the cache and the working directory may lie under /tmp or /mnt.
while read -r path; do
	[ -e ".$path" ] || { mkdir -p ".$path" && mount --bind "run/host$path" ".$path"; } || true
done </guest/visible
[ ! -d var/tmp ] || mount -t tmpfs tmp var/tmp

mount -t ext4 -o noinit_itable dev/vda mnt/ext4
[ ! -e /guest/share ] || mount_host share mnt/share rw
set -- d e f g h i j k l m n o p q r s t
while IFS= read -r path; do
	make_way "$path"
	mount -t ext4 -o ro "dev/vd$1" ".$path"
	shift
done </guest/copies
underlay_usr

# The kernel's other modules load on demand, for which some need a device to be opened.
if [ -L /guest/kernel ]; then
	echo /run/guest/modprobe >proc/sys/kernel/modprobe
	while read -r _ name number; do
		case $number in c*:*) ;; *) continue ;; esac
		number=${number#c}
		mkdir -p "$(dirname "dev/$name")"
		[ -e "dev/$name" ] || mknod "dev/$name" c "${number%:*}" "${number#*:}"
	done <".$(readlink /guest/kernel)/lib/modules/$(uname -r)/modules.devname"
fi
ip link set lo up
hostname guest
# The kernel hands init the parameters that it does not know.
for cpu in ${pathcache_start_cpus:+sys/devices/system/cpu/cpu[1-9]*}; do
	[ ! -e "$cpu" ] || echo 1 >"$cpu/online"
done
cp -a /guest run
exec switch_root /new /run/guest/busybox sh /run/guest/guest-main.sh
