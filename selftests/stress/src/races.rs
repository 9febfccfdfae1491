// SPDX-License-Identifier: GPL-2.0

//! Lookups racing with changes, and with the module coming and going.

use crate::race::{Known, Race, Subject};
use harness::{
    fs::{chmod, make_file, make_link, rename, statx, CWD},
    mount,
    system::sized,
    tests, Module, Test,
};
use std::{
    fs::{self, File},
    io,
    os::unix::fs::MetadataExt,
};

pub const TESTS: &[Test] = tests![
    chmod_returned = race(chmodding, Known::Returned),
    chmod_seen = race(chmodding, Known::Seen),
    rename_returned = race(renaming, Known::Returned),
    rename_seen = race(renaming, Known::Seen),
    umount_returned = race(unmounting, Known::Returned),
    umount_seen = race(unmounting, Known::Seen),
    replaced_file_is_never_missing = race(replacing, Known::Seen),
    exchanged_directory_is_never_missing = race(exchanging, Known::Seen),
    enabled_flips,
    reloads_under_chmod = reload(chmodding),
    reloads_under_rename = reload(renaming),
];

const FILE: &str = "top/mid/a/b/file";
const PATHS: [&str; 3] = [FILE, "link/a/b/file", "top/mid/a/../a/b/file"];

/// Sets a subject up, and hands it to a test.
type Scene = fn(&dyn Fn(&Subject<'_>));

fn make_tree() -> File {
    make_file(FILE);
    make_link("top/mid", "link");
    File::open("top").unwrap()
}

fn status(turn: u64) -> io::Result<libc::statx> {
    statx(CWD, PATHS[turn as usize % PATHS.len()], 0)
}

/// Whether a call succeeded. It may fail only with `errno`.
fn succeeded<T>(result: io::Result<T>, errno: i32) -> bool {
    result
        .map_err(|error| assert_eq!(error.raw_os_error(), Some(errno)))
        .is_ok()
}

fn chmodding(test: &dyn Fn(&Subject<'_>)) {
    make_tree();
    let mid = File::open("top/mid").unwrap();
    test(&Subject {
        change: &|on| chmod("top/mid", if on { 0o755 } else { 0o700 }).unwrap(),
        look: &|turn| succeeded(status(turn), libc::EACCES),
        witness: &|| mid.metadata().unwrap().mode() & 1 != 0,
    });
}

fn renaming(test: &dyn Fn(&Subject<'_>)) {
    let top = make_tree();
    let names = ["top/mid", "top/away"];
    let is_listed = || {
        fs::read_dir("top")
            .unwrap()
            .any(|entry| entry.unwrap().file_name() == "mid")
    };
    test(&Subject {
        change: &|on| rename(names[usize::from(on)], names[usize::from(!on)], 0).unwrap(),
        look: &|turn| match turn % 8 {
            0 => is_listed(),
            _ => succeeded(status(turn), libc::ENOENT),
        },
        witness: &|| succeeded(statx(&top, "mid", 0), libc::ENOENT),
    });
}

fn unmounting(test: &dyn Fn(&Subject<'_>)) {
    let top = make_tree();
    make_file("cover/a/b/file");
    let beneath = statx(&top, "mid", 0).unwrap().stx_mnt_id;
    mount::bind("cover", "top/mid");
    test(&Subject {
        change: &|on| match on {
            true => mount::bind("cover", "top/mid"),
            false => mount::umount("top/mid", libc::MNT_DETACH).unwrap(),
        },
        look: &|turn| status(turn).unwrap().stx_mnt_id != beneath,
        witness: &|| statx(&top, "mid", 0).unwrap().stx_mnt_id != beneath,
    });
}

/// The file is empty when it is on.
fn replacing(test: &dyn Fn(&Subject<'_>)) {
    make_tree();
    let directory = File::open("top/mid/a/b").unwrap();
    test(&Subject {
        change: &|on| {
            File::create("top/new")
                .unwrap()
                .set_len((!on).into())
                .unwrap();
            rename("top/new", FILE, 0).unwrap();
        },
        look: &|turn| match turn % 4 {
            0 => File::open(FILE).unwrap().metadata().unwrap().len() == 0,
            _ => status(turn).unwrap().stx_size == 0,
        },
        witness: &|| statx(&directory, "file", 0).unwrap().stx_size == 0,
    });
}

fn exchanging(test: &dyn Fn(&Subject<'_>)) {
    let top = make_tree();
    make_file("top/other/a/b/file");
    let [file, mid] = [FILE, "top/mid"].map(|path| statx(CWD, path, 0).unwrap().stx_ino);
    test(&Subject {
        change: &|_| rename("top/mid", "top/other", libc::RENAME_EXCHANGE).unwrap(),
        look: &|turn| status(turn).unwrap().stx_ino == file,
        witness: &|| statx(&top, "mid", 0).unwrap().stx_ino == mid,
    });
}

fn race(scene: Scene, known: Known) {
    let module = Module::load("eager=1");
    let wanted = sized(60, 300, 20_000);
    scene(&|subject| {
        let (moved, changes) = module.measure(|| {
            Race::run(subject, known, |race| {
                race.wait(|| race.changes() >= wanted)
            })
        });
        println!("{} hits, {} fills", moved["hits"], moved["fills"]);
        assert!(moved["hits"] as u64 >= changes, "too few hits: {moved:?}");
        // A mount ends no entry. Each state has its own, and the route picks between them.
        let is_routed = moved["miss_guard"] > 0 && moved["hits"] > moved["misses"];
        assert!(
            is_routed || moved["fills"].min(moved["invalidations"]) as u64 >= changes / 4,
            "the changes found nothing cached: {moved:?}"
        );
    });
}

fn wait_for(race: &Race, module: &Module, counter: &str) {
    let before = module.counter(counter);
    race.wait(|| module.counter(counter) > before);
}

fn enabled_flips() {
    let module = Module::load("eager=1");
    renaming(&|subject| {
        Race::run(subject, Known::Seen, |race| {
            for _ in 0..sized(20, 200, 2000) {
                module.set("enabled", 0);
                wait_for(race, &module, "miss_disabled");
                module.set("enabled", 1);
                wait_for(race, &module, "hits");
            }
        });
    });
}

/// Every load has had hits by the time that it is unloaded.
fn reload(scene: Scene) {
    let loads = sized(5, 100, 500);
    scene(&|subject| {
        let changes = Race::run(subject, Known::Returned, |race| {
            for _ in 0..loads {
                let module = Module::load("eager=1");
                wait_for(race, &module, "hits");
                module.unload();
            }
        });
        println!("{loads} loads and unloads");
        assert!(
            changes >= loads,
            "only {changes} changes were made meanwhile"
        );
    });
}
