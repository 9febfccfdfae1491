// SPDX-License-Identifier: GPL-2.0

//! A recorded tree, and the lookups in it, as User-Mode Linux takes them.

use crate::uml::replay::{Call, Lookup, Node, Replay};
use trace::{
    tree::{Kind, Tree, ROOT},
    walk::Ending,
};

/// The errno, or 0, of a call whose walk has `ending`.
pub fn outcome(tree: &Tree, ending: Ending, call: Call, flags: i32) -> i32 {
    let kind = match ending.result {
        Ok(end) => tree.kind(end),
        Err(error) => return error,
    };
    let is_link = matches!(kind, Kind::Link(_));
    let has = |flag| flags & flag != 0;
    match call {
        Call::Readlink if !is_link => libc::EINVAL,
        Call::Open if !kind.is_directory() && has(libc::O_DIRECTORY) => libc::ENOTDIR,
        Call::Open if is_link && !has(libc::O_PATH) => libc::ELOOP,
        Call::Open if kind.is_directory() && has(libc::O_ACCMODE) => libc::EISDIR,
        _ => 0,
    }
}

/// One pass through `lookups`.
pub fn replay(tree: &Tree, starts: Vec<Vec<u8>>, lookups: Vec<Lookup>) -> Replay {
    let node = |id| Node {
        path: tree.path(id)[1..].into(),
        kind: tree.kind(id).clone(),
    };
    let nodes = tree.ids().skip(1).map(node).collect();
    Replay::new(tree.ground(ROOT), nodes, starts, lookups)
}

#[test]
fn walks_end_as_the_kernels_do() {
    use super::{explore, strace::Event, Shape};
    use crate::uml::replay::path;
    use harness::{
        fs::{make_file, make_link, openat},
        sys::errno,
    };
    use std::fs;
    let top = tempfile::tempdir().unwrap();
    let start = top.path().canonicalize().unwrap();
    make_file(start.join("a/b/file"));
    make_file(start.join("a/unused"));
    for (target, link) in [("a/b", "near"), ("loop", "loop"), ("gone", "dangling")] {
        make_link(target, start.join(link));
    }
    make_link(start.join("near/file"), start.join("far"));
    let (mut shape, directory) = (Shape::new([].into()), fs::File::open(&start).unwrap());
    let routes =
        "near near/ near/../b/file far far/ far/x a/none/x ./a/b/file/. a/b/file/.. loop dangling";
    for route in routes.split(' ') {
        for flags in [
            0,
            libc::O_NOFOLLOW,
            libc::O_DIRECTORY,
            libc::O_NOFOLLOW | libc::O_PATH,
        ] {
            let error = errno(openat(&directory, route, flags));
            let event = Event {
                call: Call::Open,
                start: start.clone(),
                path: route.into(),
                flags,
                error,
            };
            assert_eq!(explore(&mut shape, &event), Some(error), "{event:?}");
        }
    }
    let nodes = replay(&shape.tree, vec![], vec![]).tree;
    let paths = nodes.iter().map(|node| path(b"/").join(path(&node.path)));
    let mut names = Vec::from_iter(paths.filter(|path| path.starts_with(&start)));
    names.sort();
    let wanted = ". a a/b a/b/file dangling far loop near".split(' ');
    assert_eq!(names, Vec::from_iter(wanted.map(|name| start.join(name))));
}
