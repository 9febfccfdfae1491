// SPDX-License-Identifier: GPL-2.0

//! A task's credentials.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// Credentials, privileged if their user is 0.
pub struct Cred {
    user: u32,
    pub(crate) group: u32,
    pub(crate) groups: Vec<u32>,
    pub(crate) secid: u32,
    cookie: AtomicU64,
}

impl Cred {
    /// New credentials for `user`, with a group of the same number.
    pub fn new(user: u32) -> Self {
        Self {
            user,
            group: user,
            groups: Vec::new(),
            secid: 0,
            cookie: AtomicU64::new(0),
        }
    }

    pub(crate) fn cookie(&self) -> u64 {
        self.cookie.load(Relaxed)
    }

    pub(crate) fn set_cookie(&self, cookie: u64) {
        self.cookie.store(cookie, Relaxed);
    }

    pub(crate) fn draw_serial() -> u64 {
        static SERIAL: AtomicU64 = AtomicU64::new(1);
        SERIAL.fetch_add(1, Relaxed)
    }

    pub(crate) fn fsuid(&self) -> u32 {
        self.user
    }

    pub(crate) fn fsgid(&self) -> u32 {
        self.group
    }

    pub(crate) fn groups(&self) -> &[u32] {
        &self.groups
    }

    pub(crate) fn secid(&self) -> u32 {
        self.secid
    }

    pub(crate) fn charged_uid(&self) -> u32 {
        self.user
    }

    pub(crate) fn is_privileged(&self) -> bool {
        self.user == 0
    }
}
