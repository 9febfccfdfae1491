// SPDX-License-Identifier: GPL-2.0

//! A listing that is under way while the directory, or the cache, changes.

use super::{
    reader::{list, names, Dirent, Reader, LARGE, ONE_ENTRY},
    rig::{populate, Rig},
};
use crate::support::{run, WRONG_ANSWER};
use harness::{
    fs::{make_file, rename},
    sys::errno,
    Module, Test,
};
use std::fs;

pub const TESTS: &[Test] = on_each_disk![
    deleting_while_listing,
    renaming_while_listing,
    seeking_anywhere,
    seeking_after_changes,
    outliving_the_cache,
    rewinding_shows_changes,
];

fn deleting_while_listing(rig: &Rig) {
    for size in [ONE_ENTRY, 1000] {
        let files = populate("dir", 200);
        rig.learn("dir");
        let (reader, mut seen) = (Reader::open("dir"), Vec::new());
        let mut batch = rig.served(|| reader.read(size));
        while !batch.is_empty() {
            for name in names(&batch) {
                fs::remove_file(format!("dir/{name}")).unwrap();
            }
            seen.append(&mut batch);
            batch = reader.read(size);
        }
        assert_eq!(names(&seen), files, "{WRONG_ANSWER}");
        rig.assert_complete("dir");
        fs::remove_dir("dir").unwrap();
    }

    for dir in ["tree", "tree/branch"] {
        populate(dir, 50);
    }
    rig.learn("tree");
    rig.learn("tree/branch");
    let (moved, ()) = rig.module.measure(|| run("rm", &["-r", "tree"]));
    assert!(moved["listing_hits"] >= 2, "{moved:?}");
    assert_eq!(errno(fs::metadata("tree")), libc::ENOENT);
}

fn renaming_while_listing(rig: &Rig) {
    let files = populate("dir", 100);
    rig.learn("dir");
    let (reader, mut seen) = (Reader::open("dir"), Vec::new());
    let mut batch = rig.served(|| reader.read(ONE_ENTRY));
    // The even files are renamed whenever they are met. The odd ones stay.
    let stays = |name: &&str| name.starts_with("file") && name.ends_with(['1', '3', '5', '7', '9']);
    while let Some(entry) = batch.pop() {
        assert!(seen.len() < 2000, "the listing does not end");
        if !entry.is_dot() && !stays(&entry.name.as_str()) {
            let new = format!("dir/next{:04}", seen.len());
            rename(format!("dir/{}", entry.name), new, 0).unwrap();
        }
        seen.push(entry);
        batch = reader.read(ONE_ENTRY);
    }
    let wanted: Vec<_> = files.iter().map(String::as_str).filter(stays).collect();
    let got: Vec<_> = names(&seen).into_iter().filter(stays).collect();
    assert_eq!(got, wanted, "{WRONG_ANSWER}");
    rig.assert_complete("dir");
    rig.assert_stock("dir", &list("dir"));
}

/// The next few entries at each of `positions`, and where the reader then stands.
fn sample(reader: &Reader, positions: &[u64]) -> Vec<(Vec<Dirent>, u64)> {
    let at = |&position| {
        reader.seek(position);
        (reader.read(100), reader.tell())
    };
    positions.iter().map(at).collect()
}

fn seeking_anywhere(rig: &Rig) {
    populate("dir", 300);
    let all = rig.learn("dir");
    let some = all.iter().step_by(37).chain(&all[all.len() - 2..]);
    let near = |entry: &Dirent| [entry.next - 1, entry.next, entry.next + 1];
    let valid = |&position: &u64| position <= i64::MAX as u64;
    let positions: Vec<_> = some.flat_map(near).chain(0..4).filter(valid).collect();
    let reader = Reader::open("dir");
    let cached = rig.served(|| sample(&reader, &positions));
    let stock = rig.stock(|| sample(&reader, &positions));
    assert_eq!(cached, stock, "{WRONG_ANSWER}");
}

fn seeking_after_changes(rig: &Rig) {
    populate("dir", 300);
    rig.learn("dir");
    let reader = Reader::open("dir");
    let all = rig.served(|| reader.rest(LARGE));
    let marks = (10..all.len() - 1).step_by(40);
    let positions: Vec<_> = marks.clone().map(|at| all[at].next).collect();
    // Each position loses the very entry that it stands for.
    for at in marks {
        fs::remove_file(format!("dir/{}", all[at + 1].name)).unwrap();
        make_file(format!("dir/added{at}"));
    }
    list("dir");
    let cached = rig.served(|| sample(&reader, &positions));
    let stock = rig.stock(|| sample(&reader, &positions));
    assert_eq!(cached, stock, "{WRONG_ANSWER}");
}

fn outliving_the_cache(rig: &Rig) {
    populate("small", 10);
    populate("large", 300);
    let endings: [fn(&Module); 4] = [
        |module| {
            // The first pass of the shrinker spares a directory that has been used.
            while module.counter("listing_directories") != 0 {
                fs::write("/proc/sys/vm/drop_caches", "2").unwrap();
            }
        },
        |module| module.set("enabled", 0),
        |module| module.set("listing", 0),
        |_| harness::module::rmmod().unwrap(),
    ];
    for end_cache in endings {
        let module = Module::load("");
        let rig = Rig { module, ..*rig };
        let readers = ["small", "large"].map(|dir| {
            let all = rig.learn(dir);
            let [halfway, finished, marked] = [(); 3].map(|()| Reader::open(dir));
            let start = rig.served(|| halfway.read(200));
            rig.served(|| finished.read(LARGE));
            let mark = rig.served(|| marked.read(200)).len();
            (all, start, mark, [halfway, finished, marked])
        });
        end_cache(&rig.module);
        for (all, start, mark, [halfway, finished, marked]) in readers {
            let told = marked.tell();
            assert_eq!([start, halfway.rest(200)].concat(), all, "{WRONG_ANSWER}");
            assert_eq!(finished.read(LARGE), [], "{WRONG_ANSWER}");
            assert_eq!(finished.from(0), all, "{WRONG_ANSWER}");
            assert_eq!(marked.from(0), all, "{WRONG_ANSWER}");
            assert_eq!(marked.from(told), all[mark..], "{WRONG_ANSWER}");
        }
    }
}

fn rewinding_shows_changes(rig: &Rig) {
    populate("dir", 10);
    // The file system has buffered entries for this reader when the cache takes it over. ext4 keeps
    // a reader until it seeks.
    let reader = Reader::open("dir");
    let start = reader.read(100);
    let all = rig.learn("dir");
    if rig.disk.kind == "ext4" {
        reader.seek(0);
    }
    rig.served(|| reader.rest(LARGE));

    let (mark, doomed) = (start.last().unwrap().next, &all[start.len()]);
    if !doomed.is_dot() {
        fs::remove_file(format!("dir/{}", doomed.name)).unwrap();
    }
    make_file("dir/new");
    let fresh = rig.stock(|| Reader::open("dir").from(mark));
    assert_eq!(rig.stock(|| reader.from(mark)), fresh, "{WRONG_ANSWER}");

    let all = rig.learn("dir");
    assert_eq!(rig.served(|| reader.from(0)), all, "{WRONG_ANSWER}");
}
