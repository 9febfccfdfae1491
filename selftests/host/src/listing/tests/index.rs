// SPDX-License-Identifier: GPL-2.0

//! The index against a map, while it scans and while it hashes.

use crate::{
    listing::{
        index::Index,
        records::Records,
        trials::{any_name, below, perhaps_fail_allocations, pick, trials, Nobody},
    },
    vfs::listing::Dirent,
};
use std::collections::BTreeMap;

fn push(records: &mut Records, index: &mut Index, name: &[u8]) -> Option<u32> {
    let offset = records.end();
    let entry = Dirent {
        name,
        position: 0,
        ino: 0,
        kind: 0,
    };
    records.push(entry, &Nobody).ok()?;
    index.add(records, name, offset);
    Some(offset)
}

#[test]
fn it_finds_just_the_live_names() {
    let (mut built, mut refused) = (0, 0);
    trials(100, || {
        let (fails, builds) = (perhaps_fail_allocations(), pick(&[true, true, false]));
        let names = Vec::from_iter((0..pick(&[5, 60, 500])).map(|_| any_name()));
        let (mut records, mut index, mut model) = (Records::new(), Index::new(), BTreeMap::new());
        for _ in 0..1500 {
            if builds && index.is_due(&records) {
                let is_built = index.build(&records, &Nobody).is_ok();
                assert!(is_built || fails);
                assert_eq!(index.is_due(&records), !is_built);
                *(if is_built { &mut built } else { &mut refused }) += 1;
            }
            let name = &names[below(names.len())];
            assert_eq!(index.find(&records, name), model.get(name).copied());
            match (below(3), model.get(name)) {
                (0, Some(&offset)) => {
                    records.kill(offset);
                    model.remove(name);
                }
                (0 | 1, None) => {
                    model.extend(push(&mut records, &mut index, name).map(|at| (name, at)))
                }
                _ => {}
            }
        }
    });
    assert!(
        built > 100 && refused > 0,
        "{built} tables were built, {refused} were not"
    );
}

#[test]
fn only_searches_out_of_order_make_a_table_due() {
    trials(5, || {
        let (mut records, mut index) = (Records::new(), Index::new());
        let names = Vec::from_iter((0..1000).map(|number| format!("file-{number}").into_bytes()));
        for name in &names {
            push(&mut records, &mut index, name).expect("room");
        }
        for name in names.iter().cycle().take(5000) {
            assert!(index.find(&records, name).is_some() && !index.is_due(&records));
        }
        for _ in 0..30 {
            index.find(&records, &names[below(names.len())]);
        }
        assert!(index.is_due(&records) && index.successor().is_due(&records));
    });
}
