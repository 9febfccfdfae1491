// SPDX-License-Identifier: GPL-2.0

//! A file system to run scripts on.

use crate::{
    actor::Props,
    facts::{self, Outcome},
    fixture,
    host::Host,
    stage,
    ward::Ward,
    Filesystem, Script,
};
use harness::{fs::make_dirs, mount};
use std::{env, fs, sync::Mutex};

/// One mounted file system. All runs share it, so ext4 lists names in the same order in each.
pub struct World {
    filesystem: Filesystem,
    base: String,
    ward: Option<Mutex<Ward>>,
    props: Props,
}

impl World {
    /// Mounts a file system in the caller's mount namespace. xfs and btrfs take a blank disk each.
    /// A world for one image serves for images of every format.
    pub fn new(filesystem: Filesystem) -> Self {
        let (name, pid) = (filesystem.name(), std::process::id());
        let base = format!("/mnt/ext4/world-{name}-{pid}");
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
            props: Props::new(),
        }
    }

    /// Runs `script` on a new tree: with the module and these parameters, or without it.
    pub fn run(&self, script: &Script, params: Option<&str>) -> Outcome {
        if let (Filesystem::Image(format), Some(ward)) = (script.filesystem, &self.ward) {
            return ward
                .lock()
                .unwrap()
                .run(&self.props, format, script, params);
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
        let known = facts::survey();
        stage::perform(&self.props, script, &mut host, layered.then_some(&upper));

        env::set_current_dir("/").expect("leave the tree");
        if layered {
            mount::umount(&merged, 0).expect("unmount the overlay");
        }
        fs::remove_dir_all(&run).expect("remove the tree");
        let mut records = self.props.log.take();
        facts::label(&mut records, known);
        Outcome {
            records,
            counters: host.finish(),
            fsck: Vec::new(),
        }
    }
}
