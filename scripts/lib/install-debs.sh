# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
# Runs in a guest: installs the packages in the working directory, uses pathcache, and removes it.
# The guest sees the host's files read-only, so all this happens on an overlay of them.
set -eux
[ -e /run/guest/job ] || { echo "this installs a kernel: run it through scripts/vm" >&2 && exit 1; }

root=/mnt/ext4/root
mkdir $root $root.upper $root.work
mount -t overlay -o lowerdir=/run/host,upperdir=$root.upper,workdir=$root.work overlay $root
for directory in dev proc sys; do mount --rbind /$directory $root/$directory; done
mount -t tmpfs tmp $root/tmp
cp ./*.deb "${0%/*}/expect-hits.sh" $root/tmp
# What the host does with a new kernel, such as updating its boot loader, is not under test.
mkdir -p $root/etc/kernel
mount -t tmpfs hooks $root/etc/kernel

# shellcheck disable=SC2016 # The inner shell expands this.
chroot $root env -i PATH=/usr/sbin:/usr/bin:/sbin:/bin sh -euxc '
	cd /tmp
	dpkg --force-unsafe-io --no-triggers -i linux-*.deb lsb-release_*.deb dkms_*.deb
	dpkg --force-unsafe-io --no-triggers -i pathcache_*.deb ||
		{ tail -n 30 /var/lib/dkms/pathcache/*/build/make.log && false; }
	dkms status | grep "^pathcache/.*: installed"
	modprobe pathcache
	sh expect-hits.sh
	pathcache status
	rmmod pathcache
	dpkg --force-unsafe-io --no-triggers --purge pathcache
	test -z "$(dkms status -m pathcache)"
	! modprobe pathcache'
