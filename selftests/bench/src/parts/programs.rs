// SPDX-License-Identifier: GPL-2.0

//! Debian's programs on a kernel source tree, with warm caches and with cold ones.

use super::{
    image::{self, run},
    tree::DISK,
};
use crate::{case::Case, meter::Meter};
use rustix::fs::sync;
use std::{fs, thread, time::Duration};

const IMPORTS: &str = "import argparse, json, logging, tempfile\n";
const UNPACK: &str = "/usr/bin/tar xzf /src/linux.tar.gz -C /tmp/work";

#[derive(Clone, Copy)]
struct Program {
    name: &'static str,
    title: &'static str,
    /// Runs in /src/linux.
    line: &'static str,
    /// Runs before it, untimed, once /tmp/work has been emptied.
    before: Option<&'static str>,
    /// How many runs warm it.
    warming: usize,
}

const fn program(
    name: &'static str,
    title: &'static str,
    warming: usize,
    line: &'static str,
) -> Program {
    Program {
        name,
        title,
        line,
        before: None,
        warming,
    }
}

const PROGRAMS: [Program; 9] = [
    program("find", "`find -name`", 2, "/usr/bin/find . -name namei.c"),
    program("du", "`du -s`", 2, "/usr/bin/du -s ."),
    program(
        "updatedb",
        "`updatedb`",
        1,
        "/usr/sbin/updatedb.plocate -l 0 -U /src/linux -o /tmp/work/db",
    ),
    program("git-status", "`git status`", 2, "/usr/bin/git status"),
    program("git-diff", "`git diff`", 2, "/usr/bin/git diff"),
    program("tar", "`tar xzf`", 1, UNPACK),
    Program {
        before: Some(UNPACK),
        // Unpacking is what warms the files that it removes.
        ..program("rm", "`rm -r`", 0, "/usr/bin/rm -r /tmp/work/linux")
    },
    program(
        "compile",
        "compiling `lib/list_sort.c`",
        1,
        "/usr/bin/gcc -O2 -std=gnu11 -fcf-protection=branch -nostdinc -D__KERNEL__ -DKBUILD_MODNAME=\"list_sort\"
         -I./arch/x86/include -I/src/generated/arch/x86/include/generated -I./include
         -I/src/generated/include -I./arch/x86/include/uapi
         -I/src/generated/arch/x86/include/generated/uapi -I./include/uapi
         -I/src/generated/include/generated/uapi -include ./include/linux/kconfig.h
         -include ./include/linux/compiler_types.h -c lib/list_sort.c -o /tmp/work/list_sort.o",
    ),
    program(
        "python",
        "Python imports",
        1,
        "/usr/bin/python3 /src/imports.py",
    ),
];

impl Program {
    fn reset(self) {
        fs::remove_dir_all("/tmp/work").unwrap();
        fs::create_dir("/tmp/work").unwrap();
        self.before.into_iter().for_each(run);
    }

    fn sample(self, meter: &Meter, cold: bool) -> f64 {
        image::enter("/src/linux");
        for _ in 0..if cold { 0 } else { self.warming } {
            self.reset();
            run(self.line);
        }
        self.reset();
        sync();
        if cold {
            fs::write("/proc/sys/vm/drop_caches", "3").expect("drop_caches");
        }
        // What has just been removed or dropped is freed after a grace period, at anyone's expense.
        thread::sleep(Duration::from_millis(300));
        meter.task(|| run(self.line))
    }

    fn case(self, cold: bool) -> Case {
        let state = if cold { "cold" } else { "warm" };
        let name = format!("{state}.{}", self.name);
        let title = format!("{}, {state}", self.title);
        Case::new(name, title, move || {
            image::furnish();
            fs::write(format!("{DISK}/src/imports.py"), IMPORTS).unwrap();
            move |meter: &Meter| self.sample(meter, cold)
        })
        .slow_if(true)
    }
}

pub fn cases() -> Vec<Case> {
    let all = |cold| PROGRAMS.map(|program| program.case(cold));
    [false, true].into_iter().flat_map(all).collect()
}
