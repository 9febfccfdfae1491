// SPDX-License-Identifier: GPL-2.0

//! The programs whose lookups are recorded on the host. Each starts at the top of Linux's tree.

use crate::{command::last_line, error::Result, record, uml::replay::Replay};
use std::process::Command;

#[derive(Clone, Copy, PartialEq)]
pub struct Program {
    pub name: &'static str,
    pub title: &'static str,
    /// Split at spaces.
    line: &'static str,
    /// One more argument.
    script: Option<&'static str>,
    /// It makes a few thousand lookups, and so is run again and again.
    pub is_short: bool,
}

const IMPORTS: &str = "import argparse, asyncio, concurrent.futures, csv, dataclasses, decimal, \
    email.mime.multipart, http.client, json, logging.handlers, multiprocessing, pathlib, pydoc, \
    subprocess, tarfile, tempfile, unittest.mock, urllib.request, xml.dom.minidom, zipfile";

/// Loads each library that npm depends on, which is a large tree of modules that Node comes with.
const REQUIRES: &str = "
    const fs = require('fs');
    const npm = process.env.PATH.split(':').map(place => place + '/npm').find(fs.existsSync);
    const load = require('module').createRequire(fs.realpathSync(npm));
    let loaded = 0;
    for (const name in load('../package.json').dependencies) {
        // A few have no entry point, or are not CommonJS.
        try { load(name); loaded++; } catch {}
    }
    if (loaded == 0) throw new Error('none of the libraries of npm can be loaded');";

pub const PROGRAMS: [Program; 6] = [
    Program {
        name: "git-status",
        is_short: false,
        title: "`git status`",
        // With threads, the order of the lookups would be strace's.
        line: "git --no-optional-locks -c core.preloadIndex=false status",
        script: None,
    },
    Program {
        name: "compile",
        is_short: true,
        title: "Compiling `fs/namei.c`",
        line:
            "gcc -fsyntax-only -w -O2 -std=gnu11 -fms-extensions -nostdinc -D__KERNEL__ -D__arch_um__
            -DKBUILD_MODNAME=\"namei\" -I./arch/um/include -I.build/arch/um/include/generated
            -I./include -I.build/include -I./arch/um/include/uapi
            -I.build/arch/um/include/generated/uapi -I./include/uapi -I.build/include/generated/uapi
            -I./arch/x86/um -I./arch/x86/include -I./arch/x86/include/uapi
            -I.build/arch/x86/include/generated -I.build/arch/x86/include/generated/uapi
            -I./arch/um/include/shared -I./arch/x86/um/shared -I./arch/um/include/shared/skas
            -include ./include/linux/kconfig.h -include ./include/linux/compiler_types.h fs/namei.c",
        script: None,
    },
    Program {
        name: "python",
        is_short: true,
        title: "Python imports",
        line: "python3 -I -B -c",
        script: Some(IMPORTS),
    },
    Program {
        name: "node",
        is_short: true,
        title: "Node resolving modules",
        line: "node -e",
        script: Some(REQUIRES),
    },
    Program {
        name: "rsync",
        is_short: false,
        title: "`rsync -n`",
        line: "rsync -a --dry-run . ../copy",
        script: None,
    },
    Program {
        name: "tar",
        is_short: false,
        title: "`tar c`",
        // Given /dev/null, it would open no file.
        line: "tar -cf /dev/zero arch fs include",
        script: None,
    },
];

impl Program {
    pub fn record(self) -> Result<Replay> {
        let tree = last_line(Command::new("scripts/bench-tree").arg("--programs"))?;
        let words = Vec::from_iter(self.line.split_whitespace().chain(self.script));
        record::program(tree.as_ref(), &[("GIT_CONFIG_NOSYSTEM", "1")], &words)
    }
}
