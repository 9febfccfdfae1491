// SPDX-License-Identifier: GPL-2.0

//! The kinds of file system that can be made.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Ext4,
    Xfs,
    Btrfs,
}

impl Kind {
    pub fn name(self) -> &'static str {
        ["ext4", "xfs", "btrfs"][self as usize]
    }
}

/// How a file system is made and mounted. Its blocks are small, so that few names fill many.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Ext4 {
        checksums: bool,
        journal: bool,
        /// `errors=remount-ro`, and not `errors=continue`.
        stops: bool,
    },
    Xfs,
    Btrfs,
}

/// With one seed for ext4's hash, each name is in the same block in every boot.
const UUID: &str = "70617468-6361-4368-a500-000000000001";

impl Format {
    pub const fn ext4(checksums: bool, journal: bool, stops: bool) -> Self {
        Self::Ext4 {
            checksums,
            journal,
            stops,
        }
    }

    /// Each format, and its name.
    pub const ALL: [(&'static str, Self); 10] = [
        ("ext4-continue", Self::ext4(false, false, false)),
        ("ext4-remount-ro", Self::ext4(false, false, true)),
        ("ext4-journal-continue", Self::ext4(false, true, false)),
        ("ext4-journal-remount-ro", Self::ext4(false, true, true)),
        ("ext4-csum-continue", Self::ext4(true, false, false)),
        ("ext4-csum-remount-ro", Self::ext4(true, false, true)),
        ("ext4-csum-journal-continue", Self::ext4(true, true, false)),
        ("ext4-csum-journal-remount-ro", Self::ext4(true, true, true)),
        ("xfs-rmap", Self::Xfs),
        ("btrfs-4k", Self::Btrfs),
    ];

    pub fn name(self) -> &'static str {
        let row = Self::ALL.iter().find(|row| row.1 == self);
        row.expect("every format is listed").0
    }

    pub fn kind(self) -> Kind {
        match self {
            Self::Ext4 { .. } => Kind::Ext4,
            Self::Xfs => Kind::Xfs,
            Self::Btrfs => Kind::Btrfs,
        }
    }

    /// The command that makes it, and the arguments that follow the device.
    pub fn mkfs(self) -> (String, &'static [&'static str]) {
        match self {
            Self::Ext4 {
                checksums, journal, ..
            } => {
                let [checksums, journal] = [checksums, journal].map(|on| if on { "" } else { "^" });
                let command = format!(
                    "mkfs.ext4 -qF -b1024 -I256 -N512 -U{UUID} -Enodiscard,hash_seed={UUID} \
                     -Oinline_data,^resize_inode,^metadata_csum_seed,^orphan_file \
                     -O{checksums}metadata_csum,{journal}has_journal"
                );
                (command, &["8M"])
            }
            Self::Xfs => ("mkfs.xfs -fqK -mrmapbt=1 -dagcount=2".into(), &[]),
            Self::Btrfs => ("mkfs.btrfs -fqK -n4096 -msingle".into(), &[]),
        }
    }

    /// No timer commits anything, so what a shutdown loses does not depend on the clock.
    pub(crate) fn mount_options(self) -> String {
        match self {
            Self::Ext4 { journal, stops, .. } => format!(
                "noinit_itable,no_prefetch_block_bitmaps,errors={}{}",
                if stops { "remount-ro" } else { "continue" },
                if journal { ",commit=3600" } else { "" },
            ),
            Self::Xfs => String::new(),
            Self::Btrfs => "commit=300,nodiscard".into(),
        }
    }

    /// The command that checks it, and changes nothing.
    pub(crate) fn fsck(self) -> &'static str {
        match self.kind() {
            Kind::Ext4 => "e2fsck -fn",
            // Prefetching would add threads, and the order of the report would vary.
            Kind::Xfs => "xfs_repair -nP -obhash=64",
            Kind::Btrfs => "btrfs check --readonly",
        }
    }
}
