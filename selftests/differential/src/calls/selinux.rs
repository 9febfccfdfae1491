// SPDX-License-Identifier: GPL-2.0

//! Calls that change SELinux's labels, domains and policy.

use super::{call, host, Call};
use crate::word::Kind::{Choice, Number, Path};
use harness::selinux::{self, Policy};

const TYPES: &[&str] = &["public_t", "secret_t", "optional_t", "web_data_t"];
const DOMAINS: &[&str] = &["admin_t", "web_t"];

pub const CALLS: &[Call] = &[
    call("label", &[Path, Choice(TYPES)], |_, w| {
        selinux::label(w[0].path(), TYPES[w[1].number as usize])
    }),
    call("domain", &[Choice(DOMAINS)], |_, w| {
        selinux::enter(DOMAINS[w[0].number as usize])
    }),
    host("boolean", &[Number(1)], |_, w| {
        selinux::set_boolean("web_searches_optional", w[0].number != 0)
    }),
    host("enforce", &[Number(1)], |_, w| {
        selinux::set_enforcing(w[0].number != 0)
    }),
    host("policy", &[Choice(&["full", "stricter"])], |_, w| {
        selinux::load([Policy::Full, Policy::Stricter][w[0].number as usize])
    }),
];
