// SPDX-License-Identifier: GPL-2.0

//! Records against a vector.

use crate::{
    listing::{
        records::{self, Offset, Records},
        trials::{any_name, below, one_in, perhaps_fail_allocations, trials, Nobody},
    },
    sys,
    vfs::filesystem::Name,
};

struct Record {
    offset: Offset,
    name: Name,
    is_live: bool,
}

fn any_record(bytes: Vec<u8>) -> Name {
    Name {
        position: sys::random() as i64,
        bytes,
        ino: sys::random(),
        kind: below(16) as u8,
    }
}

fn compare(records: &Records, model: &[Record]) {
    let start = below(model.len() + 1);
    let mut found = records.from(model.get(start).map_or(records.end(), |first| first.offset));
    for record in &model[start..] {
        let (offset, entry) = found.next().expect("a record");
        assert_eq!((offset, records.at(offset)), (record.offset, Some(entry)));
        assert_eq!(records::is_live(&entry), record.is_live);
        assert_eq!(
            (entry.name, entry.position),
            (&*record.name.bytes, record.name.position)
        );
        assert!(!record.is_live || entry == record.name.entry());
    }
    assert!(found.next().is_none() && records.at(records.end()).is_none());

    let names = |is_live| {
        let chosen = model.iter().filter(move |record| record.is_live == is_live);
        chosen.map(|record| &*record.name.bytes)
    };
    assert_eq!(records.live(), names(true).count());
    assert_eq!(records.name_bytes(), names(true).map(<[u8]>::len).sum());
    assert_eq!(
        records.live_bytes(),
        names(true).map(records::size_of).sum()
    );
    assert_eq!(records.garbage(), names(false).map(records::size_of).sum());
}

#[test]
fn records_keep_their_offsets_and_fields() {
    let mut refused = 0;
    trials(100, || {
        let fails = perhaps_fail_allocations();
        let (mut records, mut model) = (Records::new(), Vec::<Record>::new());
        for _ in 0..300 {
            let index = below(2 * model.len() + 1);
            match model.get_mut(index).filter(|record| record.is_live) {
                _ if one_in(20) => records.trim(&Nobody),
                _ if one_in(20) => assert!(records.reserve(below(9000), &Nobody).is_ok() || fails),
                Some(record) if one_in(2) => {
                    assert_eq!(records.kill(record.offset), Some(record.name.position));
                    record.is_live = false;
                }
                Some(Record { offset, name, .. }) => {
                    *name = any_record(name.bytes.clone());
                    records.update(*offset, name.position, name.ino, name.kind);
                }
                None => {
                    let (offset, name) = (records.end(), any_record(any_name()));
                    let had_room = records.has_room(&name.bytes);
                    let is_live = records.push(name.entry(), &Nobody).is_ok();
                    assert!(is_live || fails && !had_room);
                    model.extend(is_live.then_some(Record {
                        offset,
                        name,
                        is_live,
                    }));
                    refused += usize::from(!is_live);
                }
            }
            compare(&records, &model);
        }
    });
    assert!(refused > 10, "only {refused} records were refused");
}
