// SPDX-License-Identifier: GPL-2.0

//! What the tests of the lookup cache share.

mod cache;
pub mod fuse;
mod lookup;
mod places;

pub use cache::{leaves_hitting, Cache, WRONG_ANSWER};
pub use lookup::{lstat, open, stat, Answer, Lookup, OK};
pub use places::{absolute, in_directory, in_root, Namespace, Setting};

pub use harness::process::run;

use harness::{mount, User};

pub const ALICE: User = User::new(1000);
pub const BOB: User = User::new(1001);

/// The file that most tests look up.
pub const FILE: &str = "a/b/c/file";

/// Enough for a test that only needs a program to run. It is static, so it looks nothing else up.
pub const BUSYBOX: &str = "/run/guest/busybox";

/// `FS_IOC_SET_ENCRYPTION_POLICY`.
pub const SET_POLICY: u64 = 0x800c_6613;

/// Encrypts the empty `directory`, with a key that nobody has.
#[track_caller]
pub fn encrypt_without_key(directory: &str) {
    // Version 1, AES-256-XTS and AES-256-CTS, and no flags.
    let mut policy = *b"\0\x01\x04\0no-a-key";
    // SAFETY: `policy` is a `struct fscrypt_policy_v1`.
    unsafe { harness::fs::ioctl(directory, SET_POLICY, &mut policy) }.expect(directory);
}

/// Gives `path` to `owner`, with the permissions of `mode`.
#[track_caller]
pub fn give(path: &str, owner: User, mode: u32) {
    std::os::unix::fs::chown(path, Some(owner.uid), Some(owner.gid)).expect(path);
    harness::fs::chmod(path, mode).expect(path);
}

/// Skips the test unless the guest was booted with the LSM `name`.
pub fn require_lsm(name: &str) {
    if !harness::system::has_lsm(name) {
        harness::skip(&format!("the {name} LSM is not active"));
    }
}

/// The value of `result`. Skips the test if that is `errno`, by which a kernel without `feature` fails.
#[track_caller]
pub fn require<T>(feature: &str, errno: i32, result: std::io::Result<T>) -> T {
    if matches!(&result, Err(error) if error.raw_os_error() == Some(errno)) {
        harness::skip(&format!("this kernel has no {feature}"));
    }
    result.expect(feature)
}

/// Mounts a new case-insensitive xfs at `target`, or skips the test.
pub fn case_insensitive_xfs(target: &str) {
    let mounted = mount::try_format(
        "/dev/vdb",
        target.as_ref(),
        "xfs",
        &["-fqK", "-nversion=ci"],
    );
    require("case-insensitive xfs", libc::EINVAL, mounted);
}
