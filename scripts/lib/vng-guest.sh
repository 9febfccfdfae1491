# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# What scripts/vng runs in its guest. Arguments: MODULE TOOL-DIRECTORY [COMMAND...]
module=$1
export PATH=$2:$PATH:/usr/sbin:/sbin
shift 2

# Without udev, virtme-ng finds no ports, and would lose the output and the exit status.
if (($#)) && [[ ! -e /dev/virtio-ports ]]; then
	mkdir /dev/virtio-ports
	for port in /sys/class/virtio-ports/*; do
		ln -s "/dev/${port##*/}" "/dev/virtio-ports/$(<"$port/name")"
	done
	exec </dev/null >/dev/virtio-ports/virtme.stdout 2>/dev/virtio-ports/virtme.stderr
fi
insmod "$module" || exit
exec "${@:-bash}"
