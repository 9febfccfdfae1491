#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# That the benchmarks run and report. Nothing here depends on how fast anything is.
set -euo pipefail
. "$(dirname "$0")/../../scripts/lib/common.sh"
. "$TOP/scripts/lib/installing.sh"

bench=$TOP/scripts/bench

demo_shows_each_depth() {
	"$TOP/scripts/demo" --rounds 2 >table
	cat table
	local call depth
	for call in stat open; do
		grep -qE "$call, 1 component .* → .*[0-9]\)" table
		for depth in 2 4 8 16; do
			grep -qE "$call, $depth components .* → .*[0-9]\).* (9[0-9](\.[0-9])?|100)%" table
		done
	done
}

separate_runs_are_reported_together() {
	says 'ext4\.stat\.8 .* → .* 9[0-9](\.[0-9])?%' \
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

a_second_cpu_looks_up_and_renames() {
	local cases=(--out "$PWD" --rounds 3 --counters --cases smp.hot.renames)
	if [[ $LINUX_VERSION == "$DEFAULT_LINUX" ]]; then
		refuses 'has a figure on the cycles clock, on Linux 6\.12' "$bench" "${cases[@]}"
	else
		says '[1-9][0-9]* +invalidations_move.*hot\.renames .* → ' "$bench" "${cases[@]}"
	fi
}

# Its names are awkward, and it crosses each class of mount.
a_recording_is_replayed() {
	cat >work <<'EOF'
name=$(printf 'odd\033[2J\377\n.')
mkdir -p "/mnt/ext4/lost+found/$name/a/b/c" /mnt/ext4/ram && mount -t ramfs ram /mnt/ext4/ram
cd "/mnt/ext4/lost+found/$name" && ln -s ../../../../../../../../etc up && : >a/b/c/file
"$1" profile --record "/mnt/share/it's" -- /run/guest/busybox sh -c '
	i=0; while [ $((i += 1)) -le 500 ]; do [ -e a/b/c/file ]; [ -e a/b/none ]; done
	[ -e up/passwd ]; [ -e ../../ram/none ]; rm a/b/c/file'
EOF
	says 'recorded +10[0-9]{2} lookups' guest --share "$PWD" -- sh /mnt/share/work "$(program pathcache)"
	says 'Replaying (1,0[0-9]{2}) of 1,0[0-9]{2} lookups.* 1 were for changes.*not cached.*Runs 2[0-9]{2} to 4[0-9]{2} .* (9[0-9](\.[0-9])?|100)%.*would cost [0-9.]+ of what they do.*% of the command.s CPU time' \
		make -C "$TOP" -o setup bench TRACE="$PWD/it's" ROUNDS=3
}

a_bad_trace_is_refused() {
	printf 'pathcache trace\n\1\0\0\0' >short
	printf 'pathcache trace\n\2\0\0\0' >newer
	cp short huge && truncate -s 100G huge
	mkfifo fifo
	refuses "'short': it is cut off" "$bench" --trace short
	refuses 'format is version 2' "$bench" --trace newer
	refuses 'too large: it has 107374182400 bytes' timeout 60 "$bench" --trace huge
	refuses 'not a regular file' timeout 60 "$bench" --trace fifo
	refuses 'not a trace' make -C "$TOP" -o setup bench TRACE=README.md
	refuses "'a.x1bb': No such file" "$bench" --trace $'a\eb'
}

# A loop over one path can fall into step with the timer, which then misses whole functions.
a_profile_names_functions() {
	says 'unloaded: .*link_path_walk.* loaded: .*\[pathcache\]' "$bench" --profile --cases ext4.stat.many
}

bad_input_is_refused() {
	refuses "no part is called 'ext5'" "$bench" --only ext5
	refuses "no action is called 'rum'" "$bench" rum
	says 'Usage: scripts/bench .*--rounds.*working-set' "$bench" --help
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
for name in real_cycles_have_a_control a_second_cpu_looks_up_and_renames a_recording_is_replayed; do
	if compgen -G "$CACHE/kernels/uml$TARGET_SUFFIX-????????????" >/dev/null; then
		scenario "$name"
	else
		skip "$name" "User-Mode Linux is not built: run scripts/kernel uml"
	fi
done
scenario bad_input_is_refused
scenario a_bad_trace_is_refused
finish
