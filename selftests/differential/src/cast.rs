// SPDX-License-Identifier: GPL-2.0

//! Who makes the calls. Several differ from another in one respect only.

use rustix::thread::{self, CapabilitySet, CapabilitySets, Gid, Uid};
use std::io;

pub const ALICE: u32 = 1000;
pub const BOB: u32 = 1001;
/// A group that is nobody's primary one.
pub const STAFF: u32 = 2000;

const JAILING: CapabilitySet = CapabilitySet::SYS_CHROOT.union(CapabilitySet::SYS_ADMIN);
const ALL_CAPABILITIES: u64 = u32::MAX as u64;

/// The tenant's user namespace, in which alice is root.
pub const TENANT_MAP: &str = "0 1000 2\n2000 2000 1";
/// The mapping of idmapped mounts, through which alice and bob trade places.
pub const SWAP_MAP: &str = "0 0 1\n1000 1001 1\n1001 1000 1\n2000 2000 1";

/// Credentials.
#[derive(Clone, Copy)]
pub struct Persona {
    pub uid: u32,
    pub gid: u32,
    pub in_staff: bool,
    pub capabilities: u64,
}

impl Persona {
    const fn new(id: u32, in_staff: bool, capabilities: u64) -> Self {
        Self {
            uid: id,
            gid: id,
            in_staff,
            capabilities,
        }
    }

    /// Gives this thread these credentials. The saved uid stays 0, so that others can follow.
    pub fn assume(self) -> io::Result<()> {
        set_effective(ALL_CAPABILITIES)?;
        let (uid, gid) = (Uid::from_raw(self.uid), Gid::from_raw(self.gid));
        thread::set_thread_groups(self.in_staff.then_some(Gid::from_raw(STAFF)).as_slice())?;
        thread::set_thread_res_gid(gid, gid, gid)?;
        thread::set_thread_res_uid(uid, uid, Uid::ROOT)?;
        set_effective(self.capabilities)
    }
}

fn set_effective(capabilities: u64) -> io::Result<()> {
    let sets = CapabilitySets {
        effective: CapabilitySet::from_bits_retain(capabilities),
        permitted: CapabilitySet::from_bits_retain(ALL_CAPABILITIES),
        inheritable: CapabilitySet::empty(),
    };
    Ok(thread::set_capabilities(None, sets)?)
}

/// One thread, with credentials, a root and a working directory of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// The tester itself, outside the world.
    Host,
    Root,
    Alice,
    Bob,
    /// Alice, without her group.
    Twin,
    /// Bob, with `CAP_DAC_READ_SEARCH`.
    Reader,
    /// Changes credentials.
    Shifter,
    /// Alice, able to mount and to change her root.
    Jailer,
    /// Root of a user namespace, with a mount namespace of its own.
    Tenant,
}

impl Role {
    /// In the order of their discriminants.
    pub const ALL: [(&str, Self); 9] = [
        ("host", Self::Host),
        ("root", Self::Root),
        ("alice", Self::Alice),
        ("bob", Self::Bob),
        ("twin", Self::Twin),
        ("reader", Self::Reader),
        ("shifter", Self::Shifter),
        ("jailer", Self::Jailer),
        ("tenant", Self::Tenant),
    ];

    pub fn name(self) -> &'static str {
        Self::ALL[self as usize].0
    }

    /// The credentials that the role starts with.
    pub fn persona(self) -> Persona {
        match self {
            Self::Host | Self::Root | Self::Tenant => Persona::new(0, false, ALL_CAPABILITIES),
            Self::Alice => Persona::new(ALICE, true, 0),
            Self::Bob | Self::Shifter => Persona::new(BOB, false, 0),
            Self::Twin => Persona::new(ALICE, false, 0),
            Self::Reader => Persona::new(BOB, false, CapabilitySet::DAC_READ_SEARCH.bits()),
            Self::Jailer => Persona::new(ALICE, true, JAILING.bits()),
        }
    }

    /// For a role that has an io_uring, whose credentials are registered as its personality.
    ///
    /// These roles cannot change namespaces, which would leave the ring's workers behind.
    pub fn ring_personality(self) -> Option<Self> {
        match self {
            Self::Alice => Some(Self::Bob),
            Self::Bob => Some(Self::Alice),
            _ => None,
        }
    }
}
