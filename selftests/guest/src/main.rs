// SPDX-License-Identifier: GPL-2.0

//! The selftests that run in a guest, one module a topic. `docs/testing.md` says how to add one.

mod injected;
mod listing;
mod lookup;
mod lsm;
mod module;
mod negatives;
mod support;

fn main() -> std::process::ExitCode {
    harness::runner::main(&[
        ("module", module::TESTS),
        ("negatives.in_memory", negatives::in_memory::TESTS),
        ("negatives.races", negatives::races::TESTS),
        ("negatives.trouble", negatives::trouble::TESTS),
        ("negatives.vacated", negatives::vacated::TESTS),
        ("paths", lookup::paths::TESTS),
        ("syscalls", lookup::syscalls::TESTS),
        ("hooks", lookup::hooks::TESTS),
        ("changes", lookup::changes::TESTS),
        ("unrelated", lookup::unrelated::TESTS),
        ("creds", lookup::creds::TESTS),
        ("symlinks", lookup::symlinks::TESTS),
        ("dots", lookup::dots::TESTS),
        ("deep_negatives", lookup::deep_negatives::TESTS),
        ("mounts", lookup::mounts::TESTS),
        ("routes", lookup::routes::TESTS),
        ("pacing", lookup::pacing::TESTS),
        ("filesystems", lookup::filesystems::TESTS),
        ("overlay", lookup::overlay::TESTS),
        ("slowpath", lookup::slowpath::TESTS),
        ("apparmor", lsm::apparmor::TESTS),
        ("landlock", lsm::landlock::TESTS),
        ("listing.answers", listing::answers::TESTS),
        ("listing.updates", listing::updates::TESTS),
        ("listing.positions", listing::positions::TESTS),
        ("listing.cursors", listing::cursors::TESTS),
        ("listing.formats", listing::formats::TESTS),
        ("listing.present", listing::present::TESTS),
        ("listing.announcements", listing::announcements::TESTS),
        ("listing.damaged", listing::trouble::damaged::TESTS),
        ("listing.stopped", listing::trouble::stopped::TESTS),
        ("listing.repaired", listing::trouble::repaired::TESTS),
        ("listing.memory", listing::memory::TESTS),
        ("listing.churn", listing::churn::TESTS),
        // Each of the rest needs a guest that is set up for it.
        ("floods", negatives::floods::TESTS),
        ("floods.bystanders", negatives::bystanders::TESTS),
        ("floods.limits", negatives::limits::TESTS),
        ("floods.locks", negatives::locks::TESTS),
        ("selinux", lsm::selinux::TESTS),
        ("smack", lsm::smack::TESTS),
        ("bpf", lsm::bpf::TESTS),
        ("injected.shadow", injected::shadow::TESTS),
        ("injected.collisions", injected::collisions::TESTS),
        ("injected.directories", listing::shadow::TESTS),
        ("mutants", injected::mutants::TESTS),
        ("leaks", harness::leaks::TESTS),
    ])
}
