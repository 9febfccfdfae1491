// SPDX-License-Identifier: GPL-2.0

//! A directory stays complete through each kind of change.

use super::{
    reader::{list, names, Reader},
    rig::{drop_dentries, populate, Rig},
};
use crate::support::WRONG_ANSWER;
use harness::{
    fs::{make_dirs, make_file, make_link, openat, rename},
    mount,
    sys::errno,
    Test,
};
use rustix::fs::{linkat, mknodat, AtFlags, FileType, Mode, CWD};
use std::{
    fs::{self, File},
    os::{fd::AsRawFd, unix::net::UnixListener},
};

pub const TESTS: &[Test] = on_each_disk![
    creation,
    removal,
    renaming,
    moving_a_directory,
    through_overlayfs,
];

pub fn creation(rig: &Rig) {
    populate("dir", 20);
    let adds = |change: &dyn Fn()| rig.follows("dir", true, change);
    adds(&|| make_file("dir/file"));
    adds(&|| make_dirs("dir/subdir"));
    adds(&|| make_link("file", "dir/symlink"));
    adds(&|| fs::hard_link("dir/file", "dir/link").unwrap());
    adds(&|| drop(UnixListener::bind("dir/socket").unwrap()));
    adds(&|| mknodat(CWD, "dir/node", FileType::RegularFile, Mode::empty(), 0).unwrap());
    // Each length pads the hash differently, and a byte above 127 has a sign.
    adds(&|| {
        for length in [1, 2, 3, 4, 5, 31, 32, 33, 64, 65, 255] {
            make_file(format!("dir/{}", "n".repeat(length)));
        }
        make_file("dir/größe-ñ-名前");
    });

    let nameless = || openat(&CWD, "dir", libc::O_TMPFILE | libc::O_RDWR).unwrap();
    adds(&|| drop(nameless()));
    adds(&|| linkat(nameless(), "", CWD, "dir/named", AtFlags::EMPTY_PATH).unwrap());
}

pub fn removal(rig: &Rig) {
    let files = populate("dir", 300);
    make_file("dir/full/file");
    make_dirs("dir/empty");
    let removes = |change: &dyn Fn()| rig.follows("dir", true, change);
    let unlink = |name: &String| fs::remove_file(format!("dir/{name}")).unwrap();
    removes(&|| unlink(&files[0]));
    removes(&|| {
        let _open = File::open("dir/file0001").unwrap();
        unlink(&files[1]);
    });
    removes(&|| {
        assert_eq!(errno(fs::remove_dir("dir/full")), libc::ENOTEMPTY);
        fs::remove_dir("dir/empty").unwrap();
    });
    removes(&|| {
        unlink(&files[2]);
        make_dirs("dir/file0002");
    });
    removes(&|| files[3..].iter().for_each(unlink));
}

fn renaming(rig: &Rig) {
    populate("dir", 40);
    make_dirs("dir/subdir");
    populate("other", 20);
    let renames = |from, to, flags| rig.follows("dir", true, || rename(from, to, flags).unwrap());
    renames("dir/file0000", "dir/renamed", 0);
    renames("dir/renamed", "dir/file0008", 0);
    renames("dir/file0016", "other/left", 0);
    renames("other/file0000", "dir/came", 0);
    renames("other/file0008", "dir/came", 0);
    renames("dir/subdir", "dir/came", libc::RENAME_EXCHANGE);
    renames("other/left", "dir/came", libc::RENAME_EXCHANGE);
    let whiteout = || rename("dir/came", "dir/went", libc::RENAME_WHITEOUT).unwrap();
    rig.follows("dir", false, whiteout);
}

pub fn moving_a_directory(rig: &Rig) {
    populate("old/dir", 5);
    make_dirs("new");
    let open = Reader::open("old/dir");
    let dir = format!("/proc/self/fd/{}", open.0.as_raw_fd());
    let moves = |from, to, flags, in_place| {
        rig.follows(&dir, in_place, || rename(from, to, flags).unwrap());
    };
    moves("old/dir", "new/dir", 0, false);
    moves("new/dir", "new/renamed", 0, rig.disk.kind != "btrfs");
    moves("old", "new/renamed", libc::RENAME_EXCHANGE, false);
}

fn through_overlayfs(rig: &Rig) {
    populate("lower/dir", 10);
    populate("upper/dir", 0);
    mount::overlay("lower", "upper", "merged", "");
    let _pin = Reader::open("upper/dir");
    let changes = |in_place, change: &dyn Fn()| rig.follows("upper/dir", in_place, change);
    changes(true, &|| make_file("merged/dir/new"));
    changes(true, &|| {
        fs::write("merged/dir/file0000", "copied").unwrap()
    });
    changes(true, &|| fs::remove_file("merged/dir/file0001").unwrap());
    changes(true, &|| make_dirs("merged/dir/file0001"));
    changes(false, &|| {
        rename("merged/dir/file0000", "merged/dir/moved", 0).unwrap();
    });

    // Overlayfs itself reads its layers from the cache, and finds the whiteout.
    let stock = rig.stock(|| list("merged/dir"));
    rig.learn("upper/dir");
    rig.learn("lower/dir");
    assert_eq!(rig.served(|| list("merged/dir")), stock, "{WRONG_ANSWER}");
    assert!(names(&stock).contains(&"moved") && !names(&stock).contains(&"file0000"));
    mount::umount("merged", 0).unwrap();
    drop_dentries();
    fs::symlink_metadata("upper/dir/file0000").expect("the whiteout");
    rig.assert_complete("upper/dir");
}
