// SPDX-License-Identifier: GPL-2.0

//! Starting a thread for each role, and having them take turns.
//!
//! Each has the whole script, and runs until a step is another's, so only one is ever running.
//! They are threads because an emulator is slow to switch address spaces.

use crate::{
    actor::{Actor, Props},
    calls::Run,
    cast::Role,
    facts::Fact,
    host::Host,
    Script,
};
use harness::{
    mount,
    process::{spawn, Child},
    sys::errno,
};
use rustix::event::{eventfd, EventfdFlags};
use std::{
    env,
    fs::File,
    io::{Read, Write},
    thread,
};

/// In place of a step's index: a role has set itself up.
const READY: usize = 1 << 32;
/// The same: the run is over, or a role has panicked.
const OVER: usize = 1 << 40;

/// An eventfd for each role, on which it is sent the index of its next step.
struct Batons([File; Role::ALL.len()]);

impl Batons {
    fn new() -> Self {
        Self(Role::ALL.map(|_| eventfd(0, EventfdFlags::empty()).expect("eventfd").into()))
    }

    fn pass(&self, to: Role, index: usize) {
        (&self.0[to as usize])
            .write_all(&(index + 1).to_ne_bytes())
            .expect("pass the baton");
    }

    fn wait(&self, role: Role) -> usize {
        let mut value = [0; 8];
        (&self.0[role as usize])
            .read_exact(&mut value)
            .expect("wait for the baton");
        usize::from_ne_bytes(value) - 1
    }

    fn dismiss(&self) {
        Role::ALL.iter().for_each(|row| self.pass(row.1, OVER));
    }
}

/// Keeps the others from waiting for ever for a role that has panicked.
struct DismissOnPanic<'a>(&'a Batons);

impl Drop for DismissOnPanic<'_> {
    fn drop(&mut self) {
        if thread::panicking() {
            self.0.dismiss();
        }
    }
}

/// Runs `script` with the working directory as its root, which shows `upper` at /upper.
pub fn perform(props: &Props, script: &Script, host: &mut Host, upper: Option<&String>) {
    let batons = Batons::new();
    let _guard = DismissOnPanic(&batons);
    let plays = |role: &Role| script.steps.iter().any(|step| step.role == *role);
    let roles = Vec::from_iter(Role::ALL[1..].iter().map(|row| row.1).filter(plays));

    let parent = spawn(|| {
        let _guard = DismissOnPanic(&batons);
        confine(upper);
        let batons = &batons;
        let play = |role| act(props, script, batons, role);
        // Only a process with one thread can enter a user namespace.
        let tenant = roles
            .contains(&Role::Tenant)
            .then(|| spawn(|| play(Role::Tenant)));
        thread::scope(|scope| {
            for &role in roles.iter().filter(|&&role| role != Role::Tenant) {
                scope.spawn(move || play(role));
            }
            batons.pass(Role::Host, READY - 1);
        });
        tenant.into_iter().for_each(Child::join);
    });
    // An eventfd adds up what it is sent.
    let mut heard = 0;
    while heard < (roles.len() + 1) * READY {
        heard += batons.wait(Role::Host) + 1;
    }
    assert!(heard < OVER, "a role failed to start");

    host.start_counting();
    batons.pass(script.steps.first().map_or(Role::Host, |step| step.role), 0);
    let last = take_turns(props, script, &batons, Role::Host, |index| {
        let action = &script.steps[index].action;
        match action.call.run {
            Run::Host(call) => errno(call(host, &action.words)),
            _ => unreachable!("the parser gives the host no other call"),
        }
    });
    assert_eq!(last, script.steps.len(), "a role failed");
    host.stop_counting();
    batons.dismiss();
    parent.join();
}

/// Makes the working directory the whole of a new mount namespace, so that no call can leave it.
fn confine(upper: Option<&String>) {
    mount::new_namespace();
    let root = env::current_dir().expect("the tree's path");
    mount::bind(&root, &root);
    env::set_current_dir(&root).expect("enter the new mount");
    mount::new("proc", "proc", "proc", "");
    if let Some(upper) = upper {
        mount::bind(upper, "upper");
        mount::change("upper", libc::MS_REMOUNT | libc::MS_BIND | libc::MS_RDONLY)
            .expect("remount");
    }
    mount::pivot_root(".", ".").expect("pivot_root");
    mount::umount(".", libc::MNT_DETACH).expect("detach the old root");
    mount::change("/", libc::MS_SHARED).expect("share the root");
    rustix::process::umask(0.into());
}

fn act(props: &Props, script: &Script, batons: &Batons, role: Role) {
    let _guard = DismissOnPanic(batons);
    let mut actor = Actor::new(props, role);
    batons.pass(Role::Host, READY - 1);
    take_turns(props, script, batons, role, |index| {
        actor.step = index;
        let action = &script.steps[index].action;
        match action.call.run {
            Run::Actor(call) | Run::Ring(call) => errno(call(&mut actor, &action.words)),
            _ => unreachable!("the parser gives these to the host alone"),
        }
    });
}

/// Takes each step of `role`, through `call`. Returns the first index sent that is no step's.
fn take_turns(
    props: &Props,
    script: &Script,
    batons: &Batons,
    role: Role,
    mut call: impl FnMut(usize) -> i32,
) -> usize {
    loop {
        let mut index = batons.wait(role);
        if index >= script.steps.len() {
            return index;
        }
        while let Some(step) = script.steps.get(index).filter(|step| step.role == role) {
            for _ in 0..step.times {
                props.log.push((index, Fact::Ended(call(index))));
            }
            index += 1;
        }
        let next = script.steps.get(index).map_or(Role::Host, |step| step.role);
        batons.pass(next, index);
    }
}
