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

# with_suite "SUITE COMPONENT" COMMAND...: runs COMMAND with a private source
# list that names only that part of the archive which the system already uses.
with_suite() {
	local state=$CACHE/apt/${1// /-} suite=$1 uri
	shift
	apt_update
	# shellcheck disable=SC2016 # apt expands this, not the shell.
	uri=$(apt-get indextargets --format '$(REPO_URI)' 'Codename: bookworm' 'Origin: Debian' | sed -n 1p)
	[[ $uri ]] || { echo "error: apt has no Debian 12 archive configured" && return 1; }
	mkdir -p "$state/lists/partial" "$state/cache" || return
	echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $uri $suite" \
		>"$state/sources.list"
	local apt_options=(
		-o "Dir::Etc::SourceList=$state/sources.list" -o Dir::Etc::SourceParts=-
		-o "Dir::State::Lists=$state/lists" -o "Dir::Cache=$state/cache"
	)
	apt-get "${apt_options[@]}" update && "$@"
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
