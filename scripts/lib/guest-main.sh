# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
# Runs the job that scripts/vm wrote, logs its exit status, and ends the guest.
busybox=/run/guest/busybox
export HOME=/tmp LANG=C.UTF-8
# shellcheck source=/dev/null
. /run/guest/job
echo "<2>guest: started" >/dev/kmsg

# port NAME: the device of a virtio port, which the host names asynchronously.
port() {
	local file
	until file=$($busybox grep -lsx "$1" /sys/class/virtio-ports/*/name); do
		$busybox usleep 10000
	done
	file=${file%/name}
	echo "/dev/${file##*/}"
}

if [ $# -eq 0 ]; then
	$busybox setsid -c /bin/bash --norc <>/dev/hvc0 >&0 2>&0
	status=$?
else
	# A port opens only once, so /dev/stdout has to be a pipe.
	$busybox mkfifo -m 666 /run/guest/stdout /run/guest/stderr
	$busybox cat /run/guest/stdout >"$(port stdout)" &
	stdout=$!
	$busybox cat /run/guest/stderr >"$(port stderr)" &
	stderr=$!
	# env finds the host's program where this shell would run its own applet.
	(exec /usr/bin/env -- "$@" </dev/null >/run/guest/stdout 2>/run/guest/stderr)
	status=$?
	# What the command left running would hold the pipes open.
	for process in /proc/[0-9]*; do
		case ${process#/proc/} in
		1 | "$stdout" | "$stderr") ;;
		*) kill -9 "${process#/proc/}" 2>/dev/null ;;
		esac
	done
	wait "$stdout" "$stderr"
fi
$busybox sync
echo "<2>guest: exit status $status" >/dev/kmsg
$busybox reboot -f
