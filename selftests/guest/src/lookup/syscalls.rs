// SPDX-License-Identifier: GPL-2.0

//! Every system call that takes a path hits, does as it does without the cache, and sees a rename.
//!
//! The calls are made by number, since a wrapper may choose another.

use crate::support::{in_root, Cache, BUSYBOX, OK, WRONG_ANSWER};
use harness::{
    fs::{make_dirs, make_file, make_link, openat, rename},
    sys::{check, cstr, errno, new_file},
    tests, Test,
};
use libc::*;
use rustix::fs::{inotify, mkdirat, unlinkat, AtFlags};
use std::{
    ffi::CString,
    fs::{self, File},
    os::{
        fd::AsRawFd,
        unix::net::{UnixDatagram, UnixListener},
    },
};
use Argument::{Buffer, Number, Text};

pub const TESTS: &[Test] = tests![
    that_read,
    that_open,
    that_change_attributes,
    that_change_names,
    that_watch,
    that_mount,
    that_change_the_task,
    on_sockets,
    that_only_x86_has,
];

#[derive(Clone, Copy, Debug)]
enum Argument {
    Text(&'static str),
    Number(i64),
    /// A page of zeros, but for a first word of this value.
    Buffer(u64),
}

const FILE: Argument = Text("a/b/c/file");
const LINK: Argument = Text("a/b/c/link");
const DIRECTORY: Argument = Text("a/b/c/directory");
const NEW: Argument = Text("a/b/c/new");
const HERE: Argument = Number(AT_FDCWD as i64);
const ZERO: Argument = Number(0);
const PAGE: Argument = Buffer(0);
const SIZE: Argument = Number(4096);
const MODE: Argument = Number(0o644);
const ATTRIBUTE: Argument = Text("user.test");
/// The same on every architecture, but libc does not have it for all.
const SYS_FCHMODAT2: c_long = 452;

/// A system call's number, its arguments, and the errno that it ends with.
type Call<'a> = (c_long, &'a [Argument], i32);

fn invoke(number: c_long, arguments: &[Argument]) -> i32 {
    let mut page = [0u64; 512];
    let mut strings = Vec::<CString>::new();
    let mut raw = [0i64; 6];
    for (slot, argument) in raw.iter_mut().zip(arguments) {
        *slot = match *argument {
            Number(value) => value,
            Buffer(first) => {
                page[0] |= first;
                page.as_mut_ptr() as i64
            }
            Text(text) => {
                strings.push(cstr(text));
                strings[strings.len() - 1].as_ptr() as i64
            }
        };
    }
    let [a, b, c, d, e, f] = raw;
    // SAFETY: Each pointer is to a C string or to a page, more than any of these calls writes.
    errno(check(unsafe { syscall(number, a, b, c, d, e, f) }))
}

/// The directory that the calls work in.
struct Fixture(File);

impl Fixture {
    fn new() -> Self {
        make_file("a/b/c/file");
        make_link("file", "a/b/c/link");
        make_dirs("a/b/c/directory");
        Self(File::open("a/b/c").unwrap())
    }

    /// Undoes whatever a call did. Single names move no counter.
    fn restore(&self) {
        let _ = unlinkat(&self.0, "new", AtFlags::empty());
        let _ = unlinkat(&self.0, "new", AtFlags::REMOVEDIR);
        let _ = mkdirat(&self.0, "directory", 0o755.into());
        let file = openat(&self.0, "file", O_CREAT).unwrap();
        let file = Number(file.as_raw_fd().into());
        assert_eq!(invoke(SYS_fsetxattr, &[file, ATTRIBUTE, PAGE, ZERO]), OK);
    }

    /// `call` looks up `paths` paths below a/b, and ends with `wanted`.
    fn check(&self, cache: &Cache, name: &str, paths: i64, wanted: i32, call: impl Fn() -> i32) {
        let run = || {
            self.restore();
            call()
        };
        assert_eq!(cache.bypassed(run), wanted, "the stock errno of {name}");
        // By now the whole path has an entry, if the call can use one.
        (0..24).for_each(|_| assert_eq!(run(), wanted, "{WRONG_ANSWER} to {name}"));
        let all_hit = || {
            let (moved, errno) = cache.measure(run);
            assert_eq!(errno, wanted, "{WRONG_ANSWER} to {name}");
            moved["hits"] == paths
        };
        assert!((0..100).any(|_| all_hit()), "{name} does not hit");

        rename("a", "moved", 0).unwrap();
        assert_eq!(run(), ENOENT, "{WRONG_ANSWER} to {name} after a rename");
        rename("moved", "a", 0).unwrap();
    }
}

fn check_all(calls: &[Call]) {
    let (cache, fixture) = (Cache::get(), Fixture::new());
    for &(number, arguments, wanted) in calls {
        let is_path = |it: &&Argument| matches!(it, Text(text) if text.starts_with("a/"));
        let paths = arguments.iter().filter(is_path).count() as i64;
        let name = format!("system call {number}{arguments:?}");
        fixture.check(&cache, &name, paths, wanted, || invoke(number, arguments));
    }
}

fn that_read() {
    check_all(&[
        (SYS_newfstatat, &[HERE, LINK, PAGE], OK),
        (SYS_statx, &[HERE, FILE, ZERO, ZERO, PAGE], OK),
        (SYS_statfs, &[FILE, PAGE], OK),
        (SYS_faccessat, &[HERE, FILE, Number(X_OK as i64)], EACCES),
        (SYS_faccessat2, &[HERE, FILE], OK),
        (SYS_readlinkat, &[HERE, LINK, PAGE, SIZE], OK),
        (SYS_readlinkat, &[HERE, FILE, PAGE, SIZE], EINVAL),
        (SYS_getxattr, &[LINK, ATTRIBUTE, PAGE, SIZE], OK),
        (SYS_lgetxattr, &[LINK, ATTRIBUTE, PAGE, SIZE], ENODATA),
        (SYS_listxattr, &[FILE, PAGE, SIZE], OK),
        (SYS_llistxattr, &[FILE, PAGE, SIZE], OK),
        (SYS_name_to_handle_at, &[HERE, FILE, Buffer(128), PAGE], OK),
    ]);
}

/// The descriptors are left for the end of the process to close.
fn that_open() {
    let create = Number((O_CREAT | O_EXCL) as i64);
    let unnamed = Number((O_TMPFILE | O_WRONLY) as i64);
    check_all(&[
        (SYS_openat, &[HERE, NEW, create, MODE], OK),
        (SYS_openat, &[HERE, FILE, create, MODE], EEXIST),
        (SYS_openat, &[HERE, DIRECTORY, unnamed, MODE], OK),
        (SYS_openat2, &[HERE, LINK, PAGE, Number(24)], OK),
    ]);
}

fn that_change_attributes() {
    check_all(&[
        (SYS_fchmodat, &[HERE, FILE, MODE], OK),
        (SYS_FCHMODAT2, &[HERE, FILE, MODE], OK),
        (SYS_fchownat, &[HERE, FILE], OK),
        (SYS_truncate, &[FILE], OK),
        (SYS_utimensat, &[HERE, FILE], OK),
        (SYS_setxattr, &[FILE, ATTRIBUTE, PAGE], OK),
        (SYS_lsetxattr, &[LINK, ATTRIBUTE, PAGE], EPERM),
        (SYS_removexattr, &[FILE, ATTRIBUTE], OK),
        (SYS_lremovexattr, &[FILE, ATTRIBUTE], OK),
    ]);
}

fn that_change_names() {
    let no_replace = Number(RENAME_NOREPLACE.into());
    let as_rmdir = Number(AT_REMOVEDIR.into());
    check_all(&[
        (SYS_mkdirat, &[HERE, NEW, MODE], OK),
        (SYS_mkdirat, &[HERE, FILE, MODE], EEXIST),
        (SYS_mknodat, &[HERE, NEW, MODE], OK),
        (SYS_symlinkat, &[Text("target"), HERE, NEW], OK),
        (SYS_linkat, &[HERE, FILE, HERE, NEW], OK),
        (SYS_unlinkat, &[HERE, FILE], OK),
        (SYS_unlinkat, &[HERE, DIRECTORY], EISDIR),
        (SYS_unlinkat, &[HERE, DIRECTORY, as_rmdir], OK),
        (SYS_renameat2, &[HERE, FILE, HERE, NEW], OK),
        (SYS_renameat2, &[HERE, FILE, HERE, LINK, no_replace], EEXIST),
    ]);
}

/// Newer architectures leave these to the calls that succeeded them.
fn that_only_x86_has() {
    #[cfg(not(target_arch = "x86_64"))]
    harness::skip("needs x86-64");
    #[cfg(target_arch = "x86_64")]
    check_all(&[
        (SYS_stat, &[FILE, PAGE], OK),
        (SYS_lstat, &[LINK, PAGE], OK),
        (SYS_access, &[FILE, Number(R_OK as i64)], OK),
        (SYS_readlink, &[LINK, PAGE, SIZE], OK),
        (SYS_open, &[FILE], OK),
        (SYS_creat, &[NEW, MODE], OK),
        (SYS_chmod, &[FILE, MODE], OK),
        (SYS_chown, &[FILE], OK),
        (SYS_lchown, &[LINK], OK),
        (SYS_utime, &[FILE], OK),
        (SYS_utimes, &[FILE], OK),
        (SYS_futimesat, &[HERE, FILE], OK),
        (SYS_mkdir, &[NEW, MODE], OK),
        (SYS_mknod, &[NEW, Number(S_IFIFO as i64)], OK),
        (SYS_symlink, &[Text("target"), NEW], OK),
        (SYS_link, &[FILE, NEW], OK),
        (SYS_unlink, &[FILE], OK),
        (SYS_rmdir, &[DIRECTORY], OK),
        (SYS_rmdir, &[Text("a/b/c/directory/.")], EINVAL),
        (SYS_rename, &[FILE, NEW], OK),
        (SYS_renameat, &[HERE, DIRECTORY, HERE, NEW], OK),
    ]);
}

fn that_watch() {
    let inotify = File::from(inotify::init(inotify::CreateFlags::empty()).unwrap());
    // SAFETY: Takes no pointer, and the descriptor is new.
    let fanotify = unsafe { new_file(fanotify_init(0, 0)) }.unwrap();
    let [inotify, fanotify] = [&inotify, &fanotify].map(|it| Number(it.as_raw_fd().into()));
    let (add, access) = (Number(FAN_MARK_ADD.into()), Number(IN_ACCESS.into()));
    check_all(&[
        (SYS_inotify_add_watch, &[inotify, FILE, access], OK),
        (SYS_fanotify_mark, &[fanotify, add, access, HERE, FILE], OK),
    ]);
}

/// `EINVAL` says that the directory was found, and is no mountpoint. `mounts` has calls that succeed.
fn that_mount() {
    let private = Number(MS_PRIVATE as i64);
    let read_only = Buffer(MOUNT_ATTR_RDONLY);
    check_all(&[
        (SYS_mount, &[ZERO, DIRECTORY, ZERO, private], EINVAL),
        (SYS_umount2, &[DIRECTORY], EINVAL),
        (SYS_open_tree, &[HERE, DIRECTORY], OK),
        (SYS_fspick, &[HERE, DIRECTORY], EINVAL),
        (SYS_move_mount, &[HERE, DIRECTORY, HERE, DIRECTORY], EINVAL),
        (
            SYS_mount_setattr,
            &[HERE, DIRECTORY, ZERO, read_only, Number(32)],
            EINVAL,
        ),
        (SYS_pivot_root, &[DIRECTORY, DIRECTORY], EINVAL),
    ]);
}

fn that_change_the_task() {
    let (cache, fixture) = (Cache::get(), Fixture::new());
    // Coming back from a visit to the current root undoes a chdir and a chroot.
    for (name, number) in [("chdir", SYS_chdir), ("chroot", SYS_chroot)] {
        let call = || in_root("/", || invoke(number, &[DIRECTORY]));
        fixture.check(&cache, name, 1, OK, call);
    }

    fs::copy(BUSYBOX, "a/b/c/true").unwrap();
    let program = Text("a/b/c/true");
    let execute = |number, arguments: &[Argument]| {
        let argv = [c"true".as_ptr(), std::ptr::null()];
        let arguments = [arguments, &[Number(argv.as_ptr() as i64)]].concat();
        // SAFETY: `_exit` takes no pointer.
        let child = harness::process::spawn(|| unsafe { _exit(invoke(number, &arguments)) });
        child.wait().code().expect("an exit status")
    };
    // TOMOYO looks the program up again.
    let paths = 1 + i64::from(harness::system::has_lsm("tomoyo"));
    fixture.check(&cache, "execve", paths, OK, || {
        execute(SYS_execve, &[program])
    });
    let at = || execute(SYS_execveat, &[HERE, program]);
    fixture.check(&cache, "execveat", paths, OK, at);
}

fn on_sockets() {
    let (cache, fixture) = (Cache::get(), Fixture::new());
    let _server = UnixDatagram::bind("a/b/c/socket").unwrap();
    let bind = || errno(UnixListener::bind("a/b/c/new"));
    fixture.check(&cache, "bind", 1, OK, bind);
    let connect = || errno(UnixDatagram::unbound().unwrap().connect("a/b/c/socket"));
    fixture.check(&cache, "connect", 1, OK, connect);
}
