// SPDX-License-Identifier: GPL-2.0

//! The directories, files and symlinks of the host's that some lookups pass through.

use super::strace::Event;
use crate::uml::replay::{bytes, path, Call, Kind, Node};
use std::{
    collections::BTreeMap,
    fs,
    path::{Component, Path, PathBuf},
};

/// The kernel's limit on the symlinks in one walk.
const MOST_LINKS: usize = 40;
/// What no tree on a disk can stand for.
const VIRTUAL: [&str; 3] = ["/proc", "/sys", "/dev"];

/// A walk's errno, or `None` if it cannot be replayed.
type Failure = Option<i32>;

/// By absolute path. A path sorts after its parent.
#[derive(Default)]
pub struct Shape(BTreeMap<PathBuf, Kind>);

impl Shape {
    /// `place` leads through no symlink. A device or a socket counts as a file.
    fn visit(&mut self, place: &Path) -> Result<Kind, Failure> {
        if let Some(kind) = self.0.get(place) {
            return Ok(kind.clone());
        }
        if VIRTUAL.iter().any(|top| place.starts_with(top)) {
            return Err(None);
        }
        let missing = |error: std::io::Error| error.raw_os_error().filter(|&n| n == libc::ENOENT);
        let kind = match fs::symlink_metadata(place).map_err(missing)?.file_type() {
            kind if kind.is_dir() => Kind::Directory,
            kind if kind.is_symlink() => Kind::Link(bytes(fs::read_link(place).map_err(|_| None)?)),
            _ => Kind::File,
        };
        self.0.insert(place.into(), kind.clone());
        Ok(kind)
    }

    /// Moves `place`, a directory, along `route`, and says what is there.
    fn walk(
        &mut self,
        place: &mut PathBuf,
        route: &Path,
        follow: bool,
        links: &mut usize,
    ) -> Result<Kind, Failure> {
        let text = bytes(route);
        let wants_directory = text.ends_with(b"/") || text.ends_with(b"/.");
        let (mut kind, mut components) = (Kind::Directory, route.components().peekable());
        while let Some(component) = components.next() {
            match component {
                Component::RootDir => *place = "/".into(),
                Component::ParentDir => _ = place.pop(),
                Component::Normal(name) => {
                    place.push(name);
                    kind = self.visit(place)?;
                }
                _ => {}
            }
            let goes_on = wants_directory || components.peek().is_some();
            if let (Kind::Link(target), true) = (&kind, follow || goes_on) {
                *links = links.checked_sub(1).ok_or(Some(libc::ELOOP))?;
                place.pop();
                kind = self.walk(place, &path(target), true, links)?;
            }
            if goes_on && kind != Kind::Directory {
                return Err(Some(libc::ENOTDIR));
            }
        }
        Ok(kind)
    }

    /// Adds what `event` passes through. Returns the errno that it would now get, or 0, unless it
    /// cannot be replayed.
    pub fn add(&mut self, event: &Event) -> Option<i32> {
        let has = |flag| event.flags & flag != 0;
        let (mut place, mut links) = (PathBuf::new(), [MOST_LINKS; 2]);
        self.walk(&mut place, &event.start.join(""), true, &mut links[0])
            .ok()?;
        let kind = match self.walk(
            &mut place,
            &event.path,
            !has(libc::O_NOFOLLOW),
            &mut links[1],
        ) {
            Ok(kind) => kind,
            Err(failure) => return failure,
        };
        Some(match (event.call, kind) {
            (Call::Readlink, Kind::Directory | Kind::File) => libc::EINVAL,
            (Call::Open, Kind::File | Kind::Link(_)) if has(libc::O_DIRECTORY) => libc::ENOTDIR,
            (Call::Open, Kind::Link(_)) if !has(libc::O_PATH) => libc::ELOOP,
            (Call::Open, Kind::Directory) if has(libc::O_ACCMODE) => libc::EISDIR,
            _ => 0,
        })
    }

    pub fn into_nodes(self) -> Vec<Node> {
        let node = |(place, kind): (PathBuf, Kind)| Node {
            path: bytes(place)[1..].into(),
            kind,
        };
        self.0.into_iter().map(node).collect()
    }
}

#[test]
fn walks_end_as_the_kernels_do() {
    use harness::{
        fs::{make_file, make_link, openat},
        sys::errno,
    };
    let top = tempfile::tempdir().unwrap();
    let start = top.path().canonicalize().unwrap();
    make_file(start.join("a/b/file"));
    make_file(start.join("a/unused"));
    for (target, link) in [("a/b", "near"), ("loop", "loop"), ("gone", "dangling")] {
        make_link(target, start.join(link));
    }
    make_link(start.join("near/file"), start.join("far"));
    let (mut shape, directory) = (Shape::default(), fs::File::open(&start).unwrap());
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
            assert_eq!(shape.add(&event), Some(error), "{event:?}");
        }
    }
    let below = |node: Node| {
        Some(
            Path::new("/")
                .join(path(&node.path))
                .strip_prefix(&start)
                .ok()?
                .to_owned(),
        )
    };
    let names = Vec::from_iter(shape.into_nodes().into_iter().filter_map(below));
    let wanted = [
        "", "a", "a/b", "a/b/file", "dangling", "far", "loop", "near",
    ];
    assert_eq!(names, wanted.map(PathBuf::from));
}
