#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# That the benchmarks run and report. Nothing here depends on how fast anything is.
set -euo pipefail
# shellcheck source=scripts/lib/common.sh
. "$(dirname "$0")/../../scripts/lib/common.sh"
# shellcheck source=scripts/lib/installing.sh
. "$TOP/scripts/lib/installing.sh"

bench=$TOP/scripts/bench

demo_shows_each_depth() {
	"$TOP/scripts/demo" --rounds 2 >table
	cat table
	local call depth
	for call in stat open; do
		grep -qE "$call, 1 component .* → .*[0-9]\)" table
		for depth in 2 4 8 16; do
			grep -qE "$call, $depth components .* → .*[0-9]\).* (9[0-9.]+|100)%" table
		done
	done
}

separate_runs_are_reported_together() {
	says 'ext4\.stat\.8 .* → .* 9[0-9.]+%' \
		"$bench" --out "$PWD" --rounds 2 --clock instructions --cases ext4.stat.2,ext4.stat.8
	says 'listing\.readdir\.10 .* µs .* 100%' \
		"$bench" --out "$PWD" --rounds 2 --clock wall --cases listing.readdir.10
	says 'ext4\.stat\.8 .*listing\.readdir\.10 ' "$bench" report --out "$PWD"
	grep -q '^{"format":1,' ext4.instructions.json
	grep -q 'stat, pathcache' depth.svg
}

released_results_open() {
	cp "$TOP"/selftests/bench/released/*.json .
	says 'ext4\.stat\.8 .* → .*cycles\.hot\.2 .* cycles .*cycles\.among\.100000 ' "$bench" report --out "$PWD"
}

a_search_reports_its_worst_pattern() {
	says 'worst of 2 patterns from seed 3:.*"depth".* loaded ÷ unloaded is [0-9]' \
		"$bench" search --seed 3 --trials 2 --rounds 2
}

real_cycles_have_a_control() {
	local ratio='[0-9.]+ \([0-9.]+–[0-9.]+\)'
	says "hot\\.8 .* → .* $ratio .* $ratio .*replay\\.python\\.first .* → " \
		"$bench" --out "$PWD" --rounds 3 --cases cycles.hot.8,cycles.replay.python.first
	says 'unloaded: .*link_path_walk.* loaded: .*\[pathcache\]' "$bench" --profile --time 1 --cases cycles.hot.16
	refuses "cannot load the module with 'max_memory=1'" "$bench" --cases cycles.hot.8 --params max_memory=1
}

a_profile_names_functions() {
	says 'unloaded: .*link_path_walk.* loaded: .*\[pathcache\]' "$bench" --profile --cases ext4.fstatat.4
}

bad_input_is_refused() {
	refuses "no part is called 'ext5'" "$bench" --only ext5
	refuses 'holds no results' "$bench" report --out "$PWD"
	refuses 'holds no results' "$bench" docs --out "$PWD"
	refuses 'has a figure on the cycles clock' "$bench" --only ext4 --clock cycles
	refuses 'only as the first process of scripts/uml' "$bench" init
	echo '{"format":99}' >ext4.wall.json
	refuses 'ext4.wall.json: its format is 99' "$bench" --out "$PWD" --only ext4
}

scenario demo_shows_each_depth
scenario separate_runs_are_reported_together
scenario a_profile_names_functions
scenario released_results_open
scenario a_search_reports_its_worst_pattern
if compgen -G "$CACHE/kernels/uml-*" >/dev/null; then
	scenario real_cycles_have_a_control
else
	skip real_cycles_have_a_control "User-Mode Linux is not built: run scripts/kernel uml"
fi
scenario bad_input_is_refused
finish
