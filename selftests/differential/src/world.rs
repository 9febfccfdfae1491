// SPDX-License-Identifier: GPL-2.0

//! A file system to run scripts on.

use crate::{
    cast::{SWAP_MAP, TENANT_MAP},
    facts::{self, Log, Record},
    fixture,
    host::{Host, Totals},
    stage,
    ward::Ward,
    word::choose,
    Script,
};
use disks::Format;
use harness::{fs::make_dirs, mount, process::user_namespace};
use std::{env, fs, fs::File, str::FromStr, sync::Mutex};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Filesystem {
    Ext4,
    Tmpfs,
    Overlay,
    Xfs,
    Btrfs,
    /// A file system of its own for each run, which the script may damage.
    Image(Format),
}

impl Filesystem {
    /// Those that are not images.
    pub const ALL: [Self; 5] = [
        Self::Ext4,
        Self::Tmpfs,
        Self::Overlay,
        Self::Xfs,
        Self::Btrfs,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Ext4 => "ext4",
            Self::Tmpfs => "tmpfs",
            Self::Overlay => "overlay",
            Self::Xfs => "xfs",
            Self::Btrfs => "btrfs",
            Self::Image(format) => format.name(),
        }
    }
}

impl FromStr for Filesystem {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        let images = Format::ALL.map(|row| Self::Image(row.1));
        let all = Self::ALL.into_iter().chain(images);
        choose("file system", name, all.map(|kind| (kind.name(), kind)))
    }
}

/// What one run of a script saw.
pub struct Outcome {
    pub(crate) records: Vec<Record>,
    /// How far the module's counters moved during the steps.
    pub counters: Totals,
    /// What fsck found in an image afterwards.
    pub(crate) fsck: Vec<String>,
}

/// One mounted file system. All runs share it, so ext4 lists names in the same order in each.
pub struct World {
    filesystem: Filesystem,
    base: String,
    ward: Option<Mutex<Ward>>,
    pub(crate) log: Log,
    pub(crate) tenant_users: File,
    pub(crate) swapped_users: File,
}

impl World {
    /// Mounts a file system in the caller's mount namespace. xfs and btrfs take a blank disk each.
    /// A world for one image serves for images of every format.
    pub fn new(filesystem: Filesystem) -> Self {
        let base = format!(
            "/mnt/ext4/world-{}-{}",
            filesystem.name(),
            std::process::id()
        );
        let mut ward = None;
        match filesystem {
            Filesystem::Ext4 | Filesystem::Overlay => make_dirs(&base),
            Filesystem::Tmpfs => mount::tmpfs(&base),
            Filesystem::Xfs => mount::xfs(&base),
            Filesystem::Btrfs => mount::btrfs(&base),
            Filesystem::Image(_) => ward = Some(Mutex::new(Ward::new(&base))),
        }
        Self {
            filesystem,
            base,
            ward,
            log: Log::new(),
            tenant_users: user_namespace(TENANT_MAP),
            swapped_users: user_namespace(SWAP_MAP),
        }
    }

    /// Runs `script` on a new tree: with the module and these parameters, or without it.
    pub fn run(&self, script: &Script, params: Option<&str>) -> Outcome {
        if let (Filesystem::Image(format), Some(ward)) = (script.filesystem, &self.ward) {
            return ward.lock().unwrap().run(self, format, script, params);
        }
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
            fsck: Vec::new(),
        }
    }
}
