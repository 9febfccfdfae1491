// SPDX-License-Identifier: GPL-2.0

//! What ext4 keeps in an open directory between reads shows in what it lists, whoever answered last.

use super::{
    disk::EXT4,
    reader::{list, names, Dirent, Reader, LARGE, ONE_ENTRY},
    rig::{drop_dentries, populate, Rig},
};
use crate::support::WRONG_ANSWER;
use harness::{
    fs::{make_file, rename},
    process::pin_to,
    sys::check,
    tests, Test,
};
use rustix::fs::{flock, FlockOperation};
use std::{fs, thread, time::Duration};

pub const TESTS: &[Test] = tests![
    a_removed_entry_is_held_back,
    a_replaced_entry_is_held_back,
    a_name_behind_the_held_entry_is_passed_over,
    the_held_entry_outlives_the_module,
    each_of_many_readers_holds_an_entry,
    a_lock_ends_with_its_paused_reader,
    a_first_read_at_the_end_spoils_a_rewind,
];

/// Makes and learns `dir`, with several leaves. Returns its entries.
fn learnt(rig: &Rig) -> Vec<Dirent> {
    populate("dir", 400);
    rig.learn("dir")
}

/// A reader whose buffer had no room for `all[next]`.
fn stopped_at(all: &[Dirent], next: usize) -> Reader {
    let reader = Reader::open("dir");
    reader.seek(all[next - 2].next);
    assert_eq!(reader.read(ONE_ENTRY), all[next - 1..next]);
    reader
}

fn path(entry: &Dirent) -> String {
    format!("dir/{}", entry.name)
}

fn a_removed_entry_is_held_back() {
    EXT4.with(|rig| {
        let all = learnt(rig);
        let [reader, sought] = rig.served(|| [(); 2].map(|()| stopped_at(&all, 10)));
        fs::remove_file(path(&all[10])).unwrap();
        assert_eq!(reader.rest(LARGE), all[10..], "{WRONG_ANSWER}");

        // A read from elsewhere drops it.
        sought.from(all[20].next);
        assert_eq!(sought.from(all[9].next), all[11..], "{WRONG_ANSWER}");
    });
}

fn a_replaced_entry_is_held_back() {
    EXT4.with(|rig| {
        let all = learnt(rig);
        make_file("new");
        let reader = rig.served(|| stopped_at(&all, 10));
        rename("new", path(&all[10]), 0).unwrap();
        assert_ne!(list("dir")[10].ino, all[10].ino);
        assert_eq!(reader.rest(LARGE), all[10..], "{WRONG_ANSWER}");
    });
}

fn a_name_behind_the_held_entry_is_passed_over() {
    EXT4.with(|rig| {
        let all = learnt(rig);
        fs::remove_file(path(&all[11])).unwrap();
        let without = list("dir");
        let reader = rig.served(|| stopped_at(&all, 10));
        make_file(path(&all[11]));
        let rest = reader.rest(LARGE);
        assert_eq!(names(&rest), names(&without[10..]), "{WRONG_ANSWER}");
    });
}

fn the_held_entry_outlives_the_module() {
    EXT4.with(|rig| {
        let all = learnt(rig);
        let reader = rig.served(|| stopped_at(&all, 10));
        harness::module::rmmod().unwrap();
        fs::remove_file(path(&all[10])).unwrap();
        assert_eq!(reader.rest(LARGE), all[10..], "{WRONG_ANSWER}");
    });
}

/// They are more than ext4 lets the cache leave in mid-listing, and some close before the change.
fn each_of_many_readers_holds_an_entry() {
    EXT4.with(|rig| {
        let all = learnt(rig);
        let stop = |next| (next, stopped_at(&all, next));
        let (moved, mut readers) =
            (rig.module).measure(|| Vec::from_iter((5..400).step_by(9).map(stop)));
        assert!(moved["listing_hits"] > 1, "{moved:?}");
        readers.retain(|(next, _)| next % 4 != 0);
        for (next, _) in &readers {
            fs::remove_file(path(&all[*next])).unwrap();
        }
        for (next, reader) in &readers {
            assert_eq!(
                reader.read(ONE_ENTRY),
                [all[*next].clone()],
                "{WRONG_ANSWER}"
            );
        }
    });
}

/// A create fetches an entry for each paused reader, and must not keep their files past `close`.
///
/// The creator runs only while this thread sleeps. The naps grow, so that some end before the create,
/// some in mid-fetch, and the last after it.
fn a_lock_ends_with_its_paused_reader() {
    let create_when_idle = |name: String| {
        let priority = libc::sched_param { sched_priority: 0 };
        // SAFETY: The pointer is a reference's. It changes this thread only.
        check(unsafe { libc::sched_setscheduler(0, libc::SCHED_IDLE, &priority) }).unwrap();
        make_file(name);
    };
    pin_to(0);
    EXT4.with(|rig| {
        learnt(rig);
        let mut nap = Duration::from_micros(10);
        for round in 0.. {
            let all = list("dir");
            let readers = rig.served(|| [(); 16].map(|()| stopped_at(&all, 10)));
            for reader in &readers {
                flock(&reader.0, FlockOperation::LockShared).unwrap();
            }
            let rival = Reader::open("dir");
            let take = || flock(&rival.0, FlockOperation::NonBlockingLockExclusive);
            assert_eq!(take(), Err(rustix::io::Errno::WOULDBLOCK));

            let creator = thread::spawn(move || create_when_idle(format!("dir/added{round}")));
            thread::sleep(nap);
            let was_created = creator.is_finished();
            drop(readers);
            assert_eq!(take(), Ok(()), "{WRONG_ANSWER} after {nap:?}");
            creator.join().unwrap();
            if was_created {
                break;
            }
            nap += nap / 4;
        }
    });
}

/// ext4 lists nothing for this reader until it rewinds twice. The directory is not empty for that.
fn a_first_read_at_the_end_spoils_a_rewind() {
    EXT4.with(|rig| {
        let files = rig.stock(|| populate("dir", 10));
        for is_learnt in [false, true] {
            let reader = Reader::open("dir");
            if is_learnt {
                rig.served(|| list("dir"));
            }
            assert_eq!(reader.from(i64::MAX as u64), []);
            assert_eq!(reader.from(0), [], "{WRONG_ANSWER}");
            drop_dentries();
            fs::metadata("dir/file0003").expect(WRONG_ANSWER);
            assert_eq!(names(&reader.from(0)), files, "{WRONG_ANSWER}");
            list("dir");
            assert_eq!(names(&rig.served(|| list("dir"))), files);
        }
    });
}
