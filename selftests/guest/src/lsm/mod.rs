// SPDX-License-Identifier: GPL-2.0

//! Security modules. Each topic skips unless the guest was booted with its LSM.

pub mod apparmor;
pub mod bpf;
pub mod landlock;
pub mod selinux;
pub mod smack;
