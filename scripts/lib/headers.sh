# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# Kernel headers that a Rust module can be built against.

# add_rust_files SOURCE OBJECTS HEADERS: adds what the kernel's install-extmod-build leaves out.
add_rust_files() {
	mkdir -p "$3/rust" &&
		cp "$2"/rust/*.{rmeta,so} "$1/rust/bindgen_parameters" "$3/rust" &&
		cp "$2/.config" "$1"/.{clippy,rustfmt}.toml "$3" &&
		{ [[ ! -e $2/scripts/target.json ]] || cp "$2/scripts/target.json" "$3/scripts"; }
}
