# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# What scripts/vng runs in its guest. Arguments: DIRECTORY LOAD [COMMAND...]
run=$1 load=$2
shift 2

# Without udev, virtme-ng finds no ports, and would lose the output and the exit status.
if (($#)) && [[ ! -e /dev/virtio-ports ]]; then
	mkdir /dev/virtio-ports
	for port in /sys/class/virtio-ports/*; do
		ln -s "/dev/${port##*/}" "/dev/virtio-ports/$(<"$port/name")"
	done
	exec </dev/null >/dev/virtio-ports/virtme.stdout 2>/dev/virtio-ports/virtme.stderr
fi
# A second shell, as through --console, finds the guest ready.
if [[ ! -e /run/guest ]]; then
	install -D "$run/busybox" /run/guest/busybox && /run/guest/busybox sh "$run/vng-root.sh" "$run" || exit
	[[ ! $load ]] || insmod "$PATHCACHE_KO" || exit
fi
cd "$PWD" || exit
exec "${@:-bash}"
