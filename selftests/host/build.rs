// SPDX-License-Identifier: GPL-2.0

//! Compiles the module's sources as its test build does.

fn main() {
    println!("cargo::rustc-check-cfg=cfg(pathcache_test)");
    println!("cargo::rustc-cfg=pathcache_test");
    println!("cargo::rerun-if-changed=build.rs");
}
