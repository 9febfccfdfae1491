// SPDX-License-Identifier: GPL-2.0

//! AppArmor judges the path of the file that a walk ends at, so a confined task hits.

use crate::support::{open, require_lsm, run, Answer::Failed, Cache};
use harness::{fs::make_file, mount, tests, Test};
use libc::{EACCES, O_RDONLY};
use std::fs;

pub const TESTS: &[Test] = tests![confined_task_hits_and_is_denied];

const PROFILE: &str = "
profile pathcache_test flags=(attach_disconnected, mediate_deleted) {
    capability,
    /** rw,
    deny /mnt/ext4/*/secret/** r,
}
";

fn confined_task_hits_and_is_denied() {
    require_lsm("apparmor");
    let cache = Cache::get();
    make_file("public/a/file");
    // The same dentries, under a name that the profile denies.
    mount::bind("public", "secret");
    fs::write("profile", PROFILE).unwrap();
    let options = ["--config-file=/dev/null", "-qrK", "-j0", "profile"];
    run("apparmor_parser", &options);

    let confine = || {
        let request = "changeprofile pathcache_test";
        fs::write("/proc/self/attr/apparmor/current", request).unwrap();
    };
    let secret = open("secret/a/file", O_RDONLY);
    cache.follows(secret, confine, EACCES);
    assert_eq!(cache.warm_until("hits_whole", secret), Failed(EACCES));
    cache.warm(open("public/a/file", O_RDONLY));
}
