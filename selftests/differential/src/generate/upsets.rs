// SPDX-License-Identifier: GPL-2.0

//! Choosing changes that should alter a lookup's answer, each with the lines that undo it.

use super::Generator;
use crate::{
    cast::{Role, ALICE, BOB, STAFF},
    fixture::{self, Form, Node},
};

/// The lines that make a change, and those that undo it.
pub(super) type Upset = (String, String);

impl Generator {
    pub(super) fn plan_upset(&mut self, probe: usize) -> Upset {
        let (role, route) = (self.probes[probe].step.role, &self.probes[probe].route);
        let node = |path: &String| fixture::nodes().iter().find(|node| node.path == *path);
        let missing = route.iter().find(|path| node(path).is_none()).cloned();
        let present: Vec<_> = route.iter().filter_map(node).collect();
        let target = self.dice.pick(&present);
        if self.under_selinux && self.dice.one_in(2) {
            return self.alter_policy(role, &target.path);
        }

        match (self.dice.below(20), missing) {
            (0..7, Some(path)) => self.fill_in(&path),
            (7..13, _) if matches!(role, Role::Shifter | Role::Jailer | Role::Tenant) => {
                self.relocate(role)
            }
            (0 | 7..11, _) => self.alter_rights(target),
            (1..3 | 15..18, _) if target.form == Form::Directory => self.cover(&target.path),
            (18, _) => self.alter_mounts(),
            (19, _) if self.dice.one_in(2) => self.host_event(),
            _ => self.displace(target),
        }
    }

    /// Mostly someone who is sure to succeed.
    fn changer(&mut self) -> &'static str {
        self.dice.word("root root root root root alice bob tenant")
    }

    fn alter_rights(&mut self, node: &Node) -> Upset {
        let Node {
            path,
            mode,
            owner: (uid, gid),
            ..
        } = node;
        let who = self.changer();
        let (user, group) = (
            self.dice.pick(&[0, ALICE, BOB]),
            self.dice.pick(&[ALICE, BOB, STAFF]),
        );
        let new = self.dice.word("0 700 70 705 711 750 644 755 1777");
        let is_link = matches!(node.form, Form::Link(_));
        let (old_mode, old_owner) = (
            format!("root chmod {path} {mode:o}"),
            format!("root chown {path} {uid} {gid}"),
        );
        match self.dice.below(4) {
            _ if is_link => (format!("{who} chown {path} {user} {group}"), old_owner),
            0 => (format!("{who} chown {path} {user} {group}"), old_owner),
            1 => {
                let [first, second] = [(); 2].map(|()| self.dice.word("0 0 1 5 7"));
                (
                    format!("{who} setacl {path} {mode:o} {user} {first} {group} {second}\nroot getacl {path}"),
                    format!("root rmacl {path}\n{old_mode}"),
                )
            }
            _ => (format!("{who} chmod {path} {new}"), old_mode),
        }
    }

    /// Makes a name that was missing.
    fn fill_in(&mut self, path: &str) -> Upset {
        let (who, other) = (self.changer(), self.directory());
        let unlink = format!("root unlink {path}");
        match self.dice.below(6) {
            0 => (
                format!("{who} mkdir {path} 777\n{who} create {path}/f excl"),
                format!("root unlink {path}/f\nroot rmdir {path}"),
            ),
            1 => (format!("{who} symlink {other} {path}"), unlink),
            2 => (
                format!("{who} link {other}/f {path} {}", self.dice.word("- follow")),
                unlink,
            ),
            3 => (
                format!("{who} rename {other} {path} noreplace"),
                format!("root rename {path} {other} noreplace"),
            ),
            _ => (
                format!(
                    "{who} create {path} {}",
                    self.dice.word("- excl excl nofollow")
                ),
                unlink,
            ),
        }
    }

    /// Takes a name away, and perhaps puts something else there.
    fn displace(&mut self, node: &Node) -> Upset {
        let (path, who, other) = (&node.path, self.changer(), self.directory());
        let parent = &path[..path.rfind('/').expect("an absolute path")];
        let aside = format!(
            "{}/aside{}",
            self.dice.pick(&[parent, parent, other]),
            self.undo.len()
        );
        let away = format!("root rename {path} {aside} noreplace");
        let back = format!("root rename {aside} {path} noreplace");
        let replace = format!("root rename {aside} {path} -");
        match self.dice.below(if node.form == Form::Directory { 6 } else { 9 }) {
            0 => (format!("{who} rename {path} {aside} -"), back),
            1 | 2 => {
                let exchange = format!("{who} rename {path} {other} exchange");
                (exchange.clone(), exchange)
            }
            3 => (format!("root rename {path} {aside} whiteout"), format!("root unlink {path}\n{back}")),
            4 => (format!("{away}\nroot symlink {other} {path}"), format!("root unlink {path}\n{back}")),
            5 => (format!("{away}\nroot mkdir {path} 755"), format!("root rmdir {path}\n{back}")),
            6 => (format!("root link {path} {aside} -\nroot unlink {path}"), back),
            7 => (
                format!("root link {path} {aside} -\nroot hold 2 {path} path,nofollow\nroot unlink {path}"),
                format!("{back}\nroot close 2"),
            ),
            _ => (
                format!("root link {path} {aside} -\nroot create /tmp/new excl\nroot rename /tmp/new {path} -"),
                replace,
            ),
        }
    }

    /// Mounts something on a directory. Root's mounts propagate to aliases and other namespaces.
    fn cover(&mut self, path: &str) -> Upset {
        let (who, other) = (
            self.dice.word("root root root tenant jailer"),
            self.directory(),
        );
        let lines = match self.dice.below(5) {
            0 => {
                format!("{who} tmpfs {path}\n{who} mkdir {path}/a 755\n{who} create {path}/f excl")
            }
            1 => format!("{who} bind {other} /m/private/a -\n{who} move /m/private/a {path}"),
            2 => format!("root idmap {} {path}", self.dice.pick(&[path, other])),
            _ => format!("{who} bind {other} {path} {}", self.dice.word("- - rec")),
        };
        let undo = format!("{who} umount {path} {}", self.dice.word("- detach"));
        (lines, format!("{undo}\nroot umount {path} detach"))
    }

    fn alter_mounts(&mut self) -> Upset {
        let mount = self.dice.word("/ / /m/bind /m/id");
        if self.dice.one_in(3) {
            let kind = self.dice.word("slave private unbindable");
            (
                format!("root propagate /m/bind {kind}"),
                "root umount /m/bind detach\nroot bind /a /m/bind -".into(),
            )
        } else {
            let options = self
                .dice
                .word("nosymfollow nosymfollow ro noexec noatime strictatime");
            (
                format!("root remount {mount} {options}"),
                format!("root remount {mount} relatime"),
            )
        }
    }

    /// Changes the credentials, the root or the namespace of the role that does the looking.
    fn relocate(&mut self, role: Role) -> Upset {
        let (who, new, other) = (
            role.name(),
            self.dice.word("/a /b /a/a /m/bind"),
            self.directory(),
        );
        if role == Role::Shifter {
            let (uid, gid) = (
                self.dice.pick(&[0, ALICE, BOB, 1002]),
                self.dice.pick(&[BOB, STAFF]),
            );
            let (groups, powers) = (
                self.dice.word("- staff"),
                self.dice.word("- - - dac_override dac_read_search fowner"),
            );
            return (
                format!("{who} become {uid} {gid} {groups} {powers}"),
                format!("{who} become {BOB} {BOB} - -"),
            );
        }
        let lines = match self.dice.below(6) {
            0 => format!("{who} chdir {other}"),
            1 => format!("{who} chroot {new}"),
            2 => format!("{who} chroot {new}\n{who} chdir /"),
            3 => format!("{who} unshare\n{who} propagate / {}", self.dice.word("shared,rec slave,rec private,rec")),
            _ => format!(
                "{who} unshare\n{who} propagate / private,rec\n{who} bind {new} {new} rec\n{who} pivot_root {new} {new}/b"
            ),
        };
        (
            lines,
            format!(
                "{who} go_home\n{who} chdir {}/",
                self.bases[role as usize][0]
            ),
        )
    }

    pub(super) fn host_event(&mut self) -> Upset {
        let (lines, undo) = match self.dice.below(8) {
            0 => ("host reload", ""),
            1 => ("host enable 0", "host enable 1"),
            2 | 3 => ("host protect_symlinks 0", "host protect_symlinks 1"),
            _ => ("host drop_caches", ""),
        };
        (lines.into(), undo.into())
    }
}
