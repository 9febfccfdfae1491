// SPDX-License-Identifier: GPL-2.0

//! A file system to run scripts on.

use crate::{
    cast::{SWAP_MAP, TENANT_MAP},
    facts::{self, Log, Record},
    fixture,
    host::{Host, Totals},
    stage,
    word::choose,
    Script,
};
use harness::{fs::make_dirs, mount, process::user_namespace};
use std::{env, fs, fs::File, str::FromStr};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Filesystem {
    Ext4,
    Tmpfs,
    Overlay,
    Xfs,
    Btrfs,
}

impl Filesystem {
    pub const ALL: [Self; 5] = [
        Self::Ext4,
        Self::Tmpfs,
        Self::Overlay,
        Self::Xfs,
        Self::Btrfs,
    ];

    pub fn name(self) -> &'static str {
        ["ext4", "tmpfs", "overlay", "xfs", "btrfs"][self as usize]
    }
}

impl FromStr for Filesystem {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        choose(
            "file system",
            name,
            Self::ALL.into_iter().map(|kind| (kind.name(), kind)),
        )
    }
}

/// What one run of a script saw.
pub struct Outcome {
    pub(crate) records: Vec<Record>,
    /// How far the module's counters moved during the steps.
    pub counters: Totals,
}

/// One mounted file system. All runs share it, so ext4 lists names in the same order in each.
pub struct World {
    filesystem: Filesystem,
    base: String,
    pub(crate) log: Log,
    pub(crate) tenant_users: File,
    pub(crate) swapped_users: File,
}

impl World {
    /// Mounts a file system in the caller's mount namespace. xfs and btrfs take a blank disk each.
    pub fn new(filesystem: Filesystem) -> Self {
        let base = format!(
            "/mnt/ext4/world-{}-{}",
            filesystem.name(),
            std::process::id()
        );
        match filesystem {
            Filesystem::Ext4 | Filesystem::Overlay => make_dirs(&base),
            Filesystem::Tmpfs => mount::tmpfs(&base),
            Filesystem::Xfs => mount::xfs(&base),
            Filesystem::Btrfs => mount::btrfs(&base),
        }
        Self {
            filesystem,
            base,
            log: Log::new(),
            tenant_users: user_namespace(TENANT_MAP),
            swapped_users: user_namespace(SWAP_MAP),
        }
    }

    /// Runs `script` on a new tree: with the module and these parameters, or without it.
    pub fn run(&self, script: &Script, params: Option<&str>) -> Outcome {
        assert_eq!(script.filesystem, self.filesystem);
        let mut host = Host::new(params);
        let [run, tree, upper, merged] =
            ["", "/tree", "/upper", "/merged"].map(|part| format!("{}/run{part}", self.base));
        make_dirs(&tree);
        env::set_current_dir(&tree).expect("enter the tree");
        fixture::build();

        let layered = self.filesystem == Filesystem::Overlay;
        if layered {
            mount::overlay(&tree, &upper, &merged, "redirect_dir=on,volatile");
            env::set_current_dir(&merged).expect("enter the overlay");
        }
        let known = fixture::survey();
        stage::perform(self, script, &mut host, layered.then_some(&upper));

        env::set_current_dir("/").expect("leave the tree");
        if layered {
            mount::umount(&merged, 0).expect("unmount the overlay");
        }
        fs::remove_dir_all(&run).expect("remove the tree");
        let mut records = self.log.take();
        facts::label(&mut records, known);
        Outcome {
            records,
            counters: host.finish(),
        }
    }
}
