# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# Copies of the host's directories on ext4, where a guest's lookups are cached.

copied=()

# copy_option DIRECTORY: what --copy does.
copy_option() {
	local directory
	[[ -d $1 ]] || die "--copy: '$1' is not a directory"
	directory=$(realpath "$1")
	[[ $directory != *$'\n'* ]] || die "--copy: the directory's name has a newline"
	[[ ! $directory/ =~ ^/(/|dev/$|proc/|sys/|run/$|run/(guest|host)/|mnt/$|mnt/(ext4|share)/) ]] ||
		die "--copy: the guest needs its own $directory"
	[[ $(realpath -m "$CACHE")/ != "$directory"/* ]] ||
		die "--copy: '$1' holds the cache, where the copy would go"
	((${#copied[@]} < 16)) || die "--copy can be given 16 times at most"
	copied+=("$directory")
}

# build_copy DIRECTORY IMAGE
build_copy() {
	local files bytes
	read -r files bytes < <(find "$1" -printf '%s\n' | awk '{ n += $1 } END { printf "%d %.0f\n", NR, n }')
	rm -f "$2.new" && truncate -s $((2 * bytes + 16384 * files + (64 << 20))) "$2.new" &&
		mkfs.ext4 -q -b 4096 -I 256 -N $((2 * files + 1024)) -O ^has_journal -d "$1" "$2.new" &&
		printf '%s\n' 'rmdir lost+found' "sif / mode 0x$(stat -c %f "$1")" \
			"sif / uid $(stat -c %u "$1")" "sif / gid $(stat -c %g "$1")" | debugfs -w -f - "$2.new" &&
		mv "$2.new" "$2"
}

# link_copy DIRECTORY FILE: makes FILE, in the cache, an image of DIRECTORY as it is now.
# An image is never written again, and FILE is a hard link, which outlasts pruning.
link_copy() (
	local name state image
	name=$(echo "$1" | digest)
	# Any change to a file moves its ctime, and any to a name moves its directory's.
	state=$({ declare -f build_copy && find "$1" -printf '%i %C@ %s\n'; } | digest) ||
		die "cannot read all of $1, to copy it"
	image=$CACHE/copies/$name-$state.ext4
	if ! ln "$image" "$2" 2>/dev/null; then
		lock copies
		mkdir -p "$CACHE/copies"
		chmod 700 "$CACHE/copies"
		if [[ ! -e $image ]]; then
			rm -f "$CACHE/copies/$name"-*
			find "$CACHE/copies" -type f -printf '%T@ %p\n' | sort -rn | tail -n +8 |
				cut -d' ' -f2- | xargs -r -d '\n' rm -f
			step "Copying $1 for guests" "$CACHE/logs/copy.log" build_copy "$1" "$image"
		fi
		ln "$image" "$2"
	fi
	touch "$2"
)

# link_copies DIRECTORY: puts there copy0, copy1 and so on, and "copies", which lists what they are of.
link_copies() {
	local directory number=0
	# The headers are a convenience, and no reason not to boot.
	if [[ -d /usr/include && ! -L /usr/include && ! $(find /usr/include ! -type l ! -readable -print -quit) ]]; then
		copied=(/usr/include "${copied[@]}")
	fi
	for directory in "${copied[@]}"; do
		link_copy "$directory" "$1/copy$((number++))"
		echo "$directory"
	done >"$1/copies"
}
