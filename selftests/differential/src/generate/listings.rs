// SPDX-License-Identifier: GPL-2.0

//! Listing a directory piece by piece, while names come and go in it.

use super::{probes::BUFFER_SIZES, Generator};
use crate::fixture::{self, BIG};

impl Generator {
    pub(super) fn listing(&mut self) {
        let (who, small) = (self.dice.word("root root alice bob"), self.directory());
        let directory = self.dice.pick(&[BIG, "/a/b", "/tmp", small]);
        // A directory may have to be listed more than once before it is cached.
        let times = 1 + self.dice.below(3);
        self.write(&format!(
            "{who} {times}x list {directory} 32768\n{who} hold 3 {directory} directory"
        ));

        // ext4 lists nothing, even after a rewind, for a file whose first read was at the end.
        if self.dice.one_in(12) {
            self.write(&format!(
                "{who} seek_end 3\n{who} getdents 3 1024\n{who} seek 3 0"
            ));
        }

        let mut undo = String::new();
        for _ in 0..self.dice.below(16) {
            let lines = match self.dice.below(40) {
                0..16 => format!("{who} getdents 3 {}", self.dice.word(BUFFER_SIZES)),
                16..19 => format!("{who} tell 3"),
                19..23 => format!("{who} seek 3 {}", self.dice.below(60)),
                23 => format!("{who} seek 3 0"),
                24 if self.dice.one_in(3) && undo.is_empty() => {
                    let lines;
                    (lines, undo) = self.host_event();
                    lines
                }
                _ => self.churn(who, directory),
            };
            self.write(&lines);
        }
        let size = self.dice.word("280 1024 32768");
        self.write(&format!(
            "{who} 2x getdents 3 32768\n{who} close 3\n{who} list {directory} {size}"
        ));
        if self.dice.one_in(4) {
            self.write(&format!("root list /upper{directory} 4096"));
        }
        self.write(&undo);
    }

    /// Makes, removes or renames one of a few spare names, and looks for it before and after.
    fn churn(&mut self, who: &str, directory: &str) -> String {
        let start = self
            .dice
            .pick(&["@3:", &format!("{directory}/")])
            .to_owned();
        let [name, second] = [(); 2].map(|()| format!("{start}t{}", self.dice.below(4)));
        let change = match self.dice.below(15) {
            0..3 => format!("create {name} excl"),
            3 => format!("mkdir {name} 777"),
            4 => format!("symlink f {name}"),
            5 => format!("mkfifo {name}"),
            6 => format!("link {second} {name} -"),
            7 | 8 => format!("unlink {name}"),
            9 => format!("rmdir {name}"),
            10 => format!("rename {name} /a/b/t0 {}", self.dice.word("- exchange")),
            11 if directory == BIG => {
                let entries = fixture::nodes()
                    .iter()
                    .filter(|node| node.path.starts_with(BIG));
                let entries: Vec<_> = entries.skip(1).collect();
                let entry = &self.dice.pick(&entries).path;
                format!("rename {entry} {name} -\n{who} create {entry} excl")
            }
            // Only a name that is removed twice while it is open keeps a dentry.
            12 => {
                let open = format!("create {name} excl\n{who} hold 2 {name} path");
                let once = format!("{open}\n{who} unlink {name}\n{who} close 2");
                format!("{once}\n{who} {once}")
            }
            _ => format!(
                "rename {second} {name} {}",
                self.dice.word("- noreplace exchange whiteout")
            ),
        };
        let look = format!("{who} stat {name} nofollow");
        format!("{look}\n{who} {change}\n{look}")
    }
}
