// SPDX-License-Identifier: GPL-2.0

//! Properties of names, queries and their hashes, on seeded random input.

use crate::{
    lookup::{
        query::{Query, MAX_LEN},
        rig::START,
        signature::Hasher,
    },
    sys::{random, reseed},
    vfs::lookup::{
        types::{flags, Start},
        walk::Path,
    },
};
use std::collections::{HashMap, HashSet};

/// Rich in slashes, and in the bytes next to one or to NUL that word tricks can mistake for them.
fn text(max_len: usize) -> Vec<u8> {
    let byte = |_| b"///.0\x01\x80\xaf\xffab"[random() as usize % 11];
    (0..random() as usize % (max_len + 1)).map(byte).collect()
}

fn bytes(query: &Query<'_>) -> Vec<u8> {
    let mut bytes: Vec<u8> = query.name.words().flat_map(u64::to_le_bytes).collect();
    assert!(bytes.drain(query.name.len()..).all(|padding| padding == 0));
    bytes
}

#[test]
fn scanning_and_splitting_agree_with_a_bytewise_reading() {
    reseed(1);
    for _ in 0..50_000 {
        let text = text(40);
        let path = Path::new(&text);
        let query = Query::whole(START, path.name(), 0);
        assert_eq!(bytes(&query), text);

        let last = text.iter().rposition(|&byte| byte != b'/').unwrap_or(0);
        let slash = text[..last].iter().rposition(|&byte| byte == b'/');
        let expected = slash.filter(|&at| at > 0).map(|at| text[..=at].to_vec());
        assert_eq!(
            query.parent().map(|query| bytes(&query)),
            expected,
            "{text:?}"
        );
    }
}

#[test]
fn a_path_is_in_its_directory_and_in_no_other() {
    reseed(4);
    let mut found = 0;
    for _ in 0..200_000 {
        let directory = [b"d".to_vec(), text(20), b"/".to_vec()].concat();
        let mut text = [
            &directory[..],
            &text(2),
            &b"name-of-a-file"[..random() as usize % 15],
        ]
        .concat();
        match random() % 4 {
            0 => text.truncate(random() as usize % text.len()),
            1 => text.push(b'/'),
            2 => {
                let at = random() as usize % text.len();
                text[at] = b"/x\xaf"[random() as usize % 3];
            }
            _ => (),
        }
        let name = text.strip_prefix(&directory[..]);
        let expected = name.is_some_and(|name| !name.is_empty() && !name.contains(&b'/'));
        let (path, directory) = (Path::new(&text), Path::new(&directory));
        assert_eq!(
            path.is_in(directory.name(), directory.name().len()),
            expected,
            "{text:?}"
        );
        found += usize::from(expected);
    }
    assert!(found > 20_000, "{found}");
}

#[test]
fn a_directory_has_one_query_whatever_follows_it() {
    reseed(2);
    let hasher = Hasher::new().unwrap();
    for _ in 0..10_000 {
        let directory = [b"d".to_vec(), text(60), b"/".to_vec()].concat();
        let paths =
            [&b"x"[..], b"another-name//"].map(|name| Path::new([&directory, name].concat()));
        let [one, other] = [(&paths[0], 0), (&paths[1], flags::LAST)]
            .map(|(path, flags)| Query::whole(START, path.name(), flags).parent().unwrap());
        assert_eq!(hasher.hash(&one), hasher.hash(&other));
        assert_eq!(hasher.signature(&one), hasher.signature(&other));
    }
}

#[test]
fn distinct_queries_have_distinct_hashes_and_signatures() {
    reseed(3);
    let hasher = Hasher::new().unwrap();
    let (mut queries, mut hashes, mut signatures) =
        (HashSet::new(), HashSet::new(), HashSet::new());
    for round in 0..60_000 {
        let text = text(if round % 50 == 0 { MAX_LEN } else { 10 });
        let start = Start {
            idmap: START.idmap + random() % 3 * 64,
            dentry: START.dentry + random() % 3 * 64,
        };
        let flags = [0, 1, 2, flags::RESOLVE][random() as usize % 4];
        let path = Path::new(&text);
        let query = Query::whole(start, path.name(), flags);
        let new = queries.insert((start.idmap, start.dentry, flags, text));
        assert_eq!(hashes.insert(hasher.hash(&query)), new);
        assert_eq!(signatures.insert(hasher.signature(&query)), new);
    }
}

#[test]
fn over_all_secrets_one_changed_bit_flips_each_signature_bit_half_the_time() {
    const DRAWS: usize = 1000;
    reseed(4);
    // The top bit of a word is the one that multiplication spreads least.
    let paths = [&b"aaaaaaaa/b"[..], b"aaaaaaa\xe1/b"].map(Path::new);
    let mut flips = [0usize; 240];
    for _ in 0..DRAWS {
        let hasher = Hasher::new().unwrap();
        let sign = |path: &Path| hasher.signature(&Query::whole(START, path.name(), 0));
        let [one, other] = paths.each_ref().map(sign);
        for (bit, count) in flips.iter_mut().enumerate() {
            *count += ((one[bit / 60] ^ other[bit / 60]) >> (bit % 60) & 1) as usize;
        }
    }
    assert!(
        flips.iter().all(|count| count.abs_diff(DRAWS / 2) < 80),
        "{flips:?}"
    );
}

#[test]
fn numbered_names_spread_over_the_chains() {
    for seed in 0..20 {
        reseed(seed);
        let hasher = Hasher::new().unwrap();
        let mut chains = HashMap::<u64, usize>::new();
        for number in 0..4096 {
            let path = Path::new(format!("usr/{:04}/file{}", number / 64, number % 64));
            let hash = hasher.hash(&Query::whole(START, path.name(), 0));
            *chains.entry(hash % 4096).or_default() += 1;
        }
        assert!(
            chains.len() > 2400 && chains.values().all(|&len| len < 12),
            "seed {seed}"
        );
    }
}
