// SPDX-License-Identifier: GPL-2.0

//! What a complete directory answers, while nothing changes.

use super::{
    reader::{list, names, Reader, LARGE, ONE_ENTRY},
    rig::{drop_dentries, populate, unseen, Rig},
};
use crate::support::ALICE;
use harness::{
    fs::{chmod, make_dirs, make_file, make_link, CWD},
    sys::{check, errno, new_file},
    Test,
};
use rustix::fs::{inotify, mknodat, FileType, Mode};
use std::{
    fs::{self, File, FileTimes},
    io::{Read, Write},
    os::unix::{fs::MetadataExt, net::UnixListener},
    thread,
    time::SystemTime,
};

pub const TESTS: &[Test] = on_each_disk![
    lists_every_type_and_length,
    fills_buffers_of_any_size,
    is_complete_after_mkdir,
    is_not_complete_after_a_broken_listing,
    finds_every_name,
    refuses_over_long_names,
    keeps_atime_and_inotify,
    keeps_permission_checks,
];

fn lists_every_type_and_length(rig: &Rig) {
    make_dirs("dir/subdir");
    make_link("nowhere", "dir/link");
    UnixListener::bind("dir/socket").unwrap();
    for (name, kind) in [("dir/p", FileType::Fifo), ("dir/b", FileType::BlockDevice)] {
        mknodat(rustix::fs::CWD, name, kind, Mode::empty(), 0).unwrap();
    }
    for length in (1..255).step_by(7).chain([255]) {
        make_file(format!("dir/{}", "n".repeat(length)));
    }
    let first = rig.learn("dir");
    assert_eq!(rig.served(|| list("dir")), first);
    rig.assert_stock("dir", &first);
}

fn fills_buffers_of_any_size(rig: &Rig) {
    populate("dir", 300);
    let passes = || {
        [ONE_ENTRY, 100, 4096, LARGE].map(|size| {
            let reader = Reader::open("dir");
            let too_small = errno(reader.try_read(8));
            let first = (reader.read(size), reader.tell());
            (too_small, first, reader.rest(size), reader.tell())
        })
    };
    let stock = rig.stock(passes);
    // A listing is unbroken however small its steps.
    Reader::open("dir").rest(ONE_ENTRY);
    assert_eq!(rig.served(passes), stock);
}

fn is_complete_after_mkdir(rig: &Rig) {
    make_dirs("dir");
    rig.assert_complete("dir");

    let (moved, ()) = rig.module.measure(|| {
        File::create_new("dir/exclusive").unwrap();
        let mut template = *b"dir/XXXXXX\0";
        // SAFETY: The template is a writable C string, and the descriptor is new.
        unsafe { new_file(libc::mkstemp(template.as_mut_ptr().cast())) }.unwrap();
    });
    assert_eq!(moved["listing_absent"], 2);
    assert_eq!(moved["listing_fills"], 0);

    // The answer leaves an ordinary negative dentry, which the lookup cache can use.
    let path = unseen("dir");
    let look = || assert_eq!(errno(fs::metadata(&path)), libc::ENOENT);
    let warm = || rig.module.warm("hits_negative", look);
    let (moved, ()) = rig.module.measure(warm);
    assert_eq!(moved["listing_absent"], 1);
}

fn is_not_complete_after_a_broken_listing(rig: &Rig) {
    let all = rig.stock(|| {
        populate("dir", 40);
        list("dir")
    });
    let (moved, ()) = rig.module.measure(|| {
        let reader = Reader::open("dir");
        reader.read(200);
        reader.from(all[20].next);

        reader.seek(0);
        reader.read(200);
        make_file("dir/new");
        reader.rest(200);
    });
    assert_eq!(moved["listing_fills"], 0);
    rig.unanswered(|| [(); 2].map(|()| fs::metadata(unseen("dir")).unwrap_err()));
    assert_eq!(names(&rig.learn("dir")).len(), 41);
}

fn finds_every_name(rig: &Rig) {
    let listed = rig.stock(|| populate("dir", 150));
    let _pin = Reader::open("dir");
    rig.learn("dir");
    let added: Vec<_> = (0..150).map(|n| "x".repeat(n + 1)).collect();
    for name in &added {
        fs::hard_link("dir/file0000", format!("dir/{name}")).unwrap();
    }
    drop_dentries();
    for name in listed.iter().chain(&added) {
        let created = File::create_new(format!("dir/{name}"));
        assert_eq!(errno(created), libc::EEXIST, "{name}");
    }
    rig.assert_complete("dir");
}

fn refuses_over_long_names(rig: &Rig) {
    make_dirs("dir");
    rig.assert_complete("dir");
    let path = |length| format!("dir/{}", "n".repeat(length));
    for length in [256, 257, 511, 4000] {
        assert_eq!(errno(fs::metadata(path(length))), libc::ENAMETOOLONG);
        assert_eq!(errno(File::create(path(length))), libc::ENAMETOOLONG);
        assert_eq!(errno(fs::create_dir(path(length))), libc::ENAMETOOLONG);
    }
    let (moved, error) = rig.module.measure(|| errno(fs::metadata(path(255))));
    assert_eq!((error, moved["listing_absent"]), (libc::ENOENT, 1));
}

fn keeps_atime_and_inotify(rig: &Rig) {
    populate("dir", 3);
    rig.learn("dir");
    let reader = Reader::open("dir");
    let long_ago = FileTimes::new().set_accessed(SystemTime::UNIX_EPOCH);
    reader.0.set_times(long_ago).unwrap();
    let mut events = File::from(inotify::init(inotify::CreateFlags::NONBLOCK).unwrap());
    inotify::add_watch(&events, "dir", inotify::WatchFlags::ACCESS).unwrap();
    rig.served(|| reader.read(LARGE));
    assert_ne!(reader.0.metadata().unwrap().atime(), 0);
    assert!(events.read(&mut [0; 64]).is_ok(), "no IN_ACCESS event");
}

fn keeps_permission_checks(rig: &Rig) {
    populate("dir", 3);
    rig.learn("dir");
    chmod("dir", 0o700).unwrap();
    rig.assert_complete("dir");
    let errors = ALICE.run(|| [errno(File::open("dir")), errno(fs::metadata("dir/absent"))]);
    assert_eq!(errors, [libc::EACCES; 2]);

    // Like an LSM, fanotify is asked at each read of a directory that is already open.
    let mask = libc::FAN_ACCESS_PERM | libc::FAN_ONDIR;
    // SAFETY: The descriptor is new, and the path is a C string.
    let mut guard = unsafe {
        let fd = libc::fanotify_init(libc::FAN_CLASS_CONTENT, 0);
        let add = libc::FAN_MARK_ADD;
        check(libc::fanotify_mark(fd, add, mask, *CWD, c"dir".as_ptr())).unwrap();
        new_file(fd).unwrap()
    };
    let judge = thread::spawn(move || {
        for verdict in [libc::FAN_ALLOW, libc::FAN_DENY] {
            let mut event = [0; size_of::<libc::fanotify_event_metadata>()];
            guard.read_exact(&mut event).unwrap();
            let fd = i32::from_ne_bytes(event[16..20].try_into().unwrap());
            let response = [fd.to_ne_bytes(), verdict.to_ne_bytes()].concat();
            guard.write_all(&response).unwrap();
            // SAFETY: The event gave this process the descriptor.
            unsafe { new_file(fd) }.unwrap();
        }
    });
    let reader = Reader::open("dir");
    rig.served(|| reader.read(ONE_ENTRY));
    assert_eq!(errno(reader.try_read(ONE_ENTRY)), libc::EPERM);
    judge.join().unwrap();
}
