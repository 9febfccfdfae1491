# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# Getting Debian packages. Nothing here removes one.

apt_options=()

is_debian_12() {
	grep -qsx 'ID=debian' /etc/os-release && grep -qx 'VERSION_ID="12"' /etc/os-release
}

as_root() {
	if ((EUID == 0)); then
		"$@"
	elif command -v sudo >/dev/null; then
		sudo "$@"
	else
		echo "error: need root or sudo to run: $*"
		return 1
	fi
}

# An unrelated source that is unreachable must not stop set-up.
apt_update() { as_root apt-get update || true; }

# apt_get install|satisfy ARGUMENT...: unlike install, satisfy upgrades only what it must.
apt_get() {
	as_root env DEBIAN_FRONTEND=noninteractive apt-get -y --no-remove --no-install-recommends "$@"
}

update_and_install() { apt_update && apt_get install "$@"; }

# need_packages NAME...: installs those that are missing.
need_packages() {
	local name missing=()
	for name; do
		[[ $(dpkg-query -Wf '${db:Status-Status}' "$name" 2>/dev/null) == installed ]] ||
			missing+=("$name")
	done
	((${#missing[@]} == 0)) ||
		step "Installing ${missing[*]}" "$CACHE/logs/setup-apt.log" update_and_install "${missing[@]}"
}

# unpack_packages DIR NAME...: unpacks packages into $CACHE/tools/DIR.
unpack_packages() {
	local prefix=$CACHE/tools/$1 deb
	shift
	rm -rf "$prefix" "$prefix.new" && mkdir -p "$prefix.new" &&
		(cd "$prefix.new" && apt-get "${apt_options[@]}" download "$@") || return
	for deb in "$prefix.new"/*.deb; do
		dpkg -x "$deb" "$prefix.new" && rm "$deb" || return
	done
	mv "$prefix.new" "$prefix"
}

# debian_12_sources: the archive's address and a suite, for each of Debian 12's that the system uses.
debian_12_sources() {
	# shellcheck disable=SC2016 # apt expands these, not the shell.
	apt-get indextargets --format '$(REPO_URI) $(CODENAME)' 'Origin: Debian' | sort -u |
		grep -E ' bookworm(-security)?$' || { echo "error: apt has no Debian 12 archive configured" >&2 && false; }
}

# with_sources NAME LINES COMMAND...: runs COMMAND with apt_options that name a private source list.
with_sources() {
	local state=$CACHE/apt/$1
	mkdir -p "$state"/{lists,cache/archives}/partial || return
	awk '{ print "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg]", $0 }' <<<"$2" >"$state/sources.list"
	local apt_options=(
		"${apt_options[@]}" -o "Dir::Etc::SourceList=$state/sources.list" -o Dir::Etc::SourceParts=-
		-o "Dir::State::Lists=$state/lists" -o "Dir::Cache=$state/cache"
	)
	apt-get "${apt_options[@]}" update && "${@:3}"
}

# with_suite "SUITE COMPONENT" COMMAND...: the same for that part of the archive which the system uses.
with_suite() {
	local sources
	apt_update && sources=$(debian_12_sources) || return
	with_sources "${1// /-}" "$(awk '$2 == "bookworm" { print $1; exit }' <<<"$sources") $1" "${@:2}"
}

# wrap_with_own_libc WRAPPER DIR PROGRAM [ARGUMENT...]: writes a script that runs PROGRAM,
# which is in $CACHE/tools/DIR, on the libraries that were unpacked with it.
wrap_with_own_libc() {
	local prefix=$CACHE/tools/$2 loader
	loader=$(find "$prefix/usr/lib" -type f -name 'ld-linux*' -print -quit)
	local words=("$loader" --library-path "${loader%/*}" "$prefix/$3" "${@:4}")
	printf '#!/bin/sh\nexec %s "$@"\n' "${words[*]@Q}" >"$1.new" && chmod +x "$1.new" && mv "$1.new" "$1"
}

install_virtme_ng() {
	local venv=$CACHE/tools/virtme-ng
	/usr/bin/python3 -m venv --clear "$venv" && "$venv/bin/pip" install virtme-ng==1.42 &&
		mkdir -p "$CACHE/tools/bin" && ln -sf "$venv"/bin/virtme-* "$venv/bin/vng" "$CACHE/tools/bin"
}

# need_virtme_ng: puts it in the cache, unless the system has its own.
need_virtme_ng() {
	! command -v vng >/dev/null || return 0
	! is_debian_12 || need_packages python3-venv file
	step "Fetching virtme-ng" "$CACHE/logs/setup-virtme-ng.log" install_virtme_ng
}
