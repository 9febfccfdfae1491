// SPDX-License-Identifier: GPL-2.0

//! The tree that every run starts from.
//!
//! Its subtrees use the same names, so after a rename, a mount or a chroot most paths still lead
//! somewhere, but to another file.

use crate::{
    cast::{ALICE, BOB, STAFF},
    word::Kind,
};
use harness::fs::chmod;
use std::{
    fs::{self, File},
    os::unix::fs::{lchown, symlink},
    path::PathBuf,
    sync::OnceLock,
};

/// A directory too large for one block.
pub const BIG: &str = "/big";
const BIG_ENTRIES: usize = 48;
/// The top of a path of `PATH_MAX` bytes.
pub const LONG: &str = "/long";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Form {
    Directory,
    File,
    Link(&'static str),
}

pub struct Node {
    /// From the world's root, as a script writes it.
    pub path: String,
    pub form: Form,
    pub mode: u32,
    pub owner: (u32, u32),
}

/// Each node comes after its parent.
pub fn nodes() -> &'static [Node] {
    static NODES: OnceLock<Vec<Node>> = OnceLock::new();
    NODES.get_or_init(plan)
}

fn plan() -> Vec<Node> {
    let (root, alice, bob) = ((0, 0), (ALICE, STAFF), (BOB, BOB));
    let mut nodes = Vec::new();
    let mut add = |path: &str, form, mode, owner| {
        nodes.push(Node {
            path: path.into(),
            form,
            mode,
            owner,
        });
    };

    let longest_name = format!("/b/{}", "n".repeat(255));
    for (path, mode, owner) in [
        ("/a", 0o755, alice),
        ("/a/a", 0o755, alice),
        ("/a/a/a", 0o775, alice),
        ("/a/a/a/a", 0o755, root),
        ("/a/a/a/a/b", 0o755, bob),
        ("/a/a/a/a/b/a", 0o755, alice),
        ("/a/a/a/a/b/a/b", 0o777, alice),
        ("/a/a/b", 0o755, bob),
        ("/a/b", 0o777, alice),
        ("/a/b/a", 0o755, alice),
        ("/a/b/b", 0o700, alice),
        ("/a/%ff%fe%20%0a", 0o755, alice),
        ("/b", 0o755, bob),
        ("/b/a", 0o755, bob),
        ("/b/a/a", 0o755, bob),
        ("/b/a/b", 0o711, bob),
        ("/b/b", 0o755, root),
        ("/b/b/a", 0o750, (BOB, STAFF)),
        ("/b/b/b", 0o755, bob),
        (&longest_name, 0o755, bob),
        ("/tmp", 0o1777, root),
    ] {
        add(path, Form::Directory, mode, owner);
        add(&format!("{path}/f"), Form::File, mode & 0o755, owner);
    }

    for (path, target, owner) in [
        ("/la", "a", root),
        ("/lb", "/b", root),
        ("/s", ".", root),
        ("/a/a/up", "../../b", alice),
        ("/a/b/l", "a/f", alice),
        ("/a/b/slash", "a/f/", alice),
        ("/b/l", "/la/b/l", bob),
        ("/b/a/dangling", "x", bob),
        ("/b/a/loop", "../a/loop", bob),
        ("/tmp/l", "../a/a/f", bob),
        ("/tmp/d", "/a/b", alice),
    ] {
        add(path, Form::Link(target), 0o777, owner);
    }

    for path in [
        "/proc",
        "/upper",
        "/m",
        "/m/bind",
        "/m/id",
        "/m/private",
        "/m/private/a",
    ] {
        add(path, Form::Directory, 0o755, root);
    }

    add(BIG, Form::Directory, 0o777, root);
    for index in 0..BIG_ENTRIES {
        let name = format!("{index}{}", "e".repeat(index * 37 % 200));
        add(&format!("{BIG}/{name}"), Form::File, 0o644, root);
    }

    let mut path = String::from(LONG);
    add(&path, Form::Directory, 0o755, root);
    while path.len() + 256 < libc::PATH_MAX as usize {
        path += &format!("/{}", "d".repeat(255));
        add(&path, Form::Directory, 0o755, root);
    }
    let rest = "f".repeat(libc::PATH_MAX as usize - 2 - path.len());
    add(&format!("{path}/{rest}"), Form::File, 0o644, root);
    nodes
}

impl Node {
    /// With anything before it, the longest path would be too long.
    pub fn relative(&self) -> PathBuf {
        let word = Kind::Path.parse(&self.path[1..]).expect("a fixture path");
        word.path().into()
    }
}

/// Makes the tree in the working directory.
pub fn build() {
    for node in nodes() {
        let path = node.relative();
        match node.form {
            Form::Directory => fs::create_dir(&path),
            // Only a file that has just been made is empty.
            Form::File => File::create(&path).and_then(|file| file.set_len(1)),
            Form::Link(target) => symlink(target, &path),
        }
        .expect("make the fixture");
        if node.owner != (0, 0) {
            lchown(&path, Some(node.owner.0), Some(node.owner.1)).expect("chown the fixture");
        }
        if !matches!(node.form, Form::Link(_)) {
            chmod(&path, node.mode).expect("chmod the fixture");
        }
    }
}
