# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# KTAP results for the suites that are shell scripts.

ktap_results=0 ktap_failures=0

# check NAME COMMAND...: one result. COMMAND's output is shown if it fails.
check() {
	local name=$1 output
	shift
	((++ktap_results))
	if output=$("$@" 2>&1); then
		echo "ok $ktap_results $name"
	else
		echo "# ${output//$'\n'/$'\n'# }"
		echo "not ok $ktap_results $name"
		((++ktap_failures))
	fi
}

# skip NAME WHY: one result that was not tried.
skip() { echo "ok $((++ktap_results)) $1 # SKIP $2"; }

# finish: prints the plan, and fails if a check did.
finish() {
	echo "1..$ktap_results"
	((ktap_failures == 0))
}
