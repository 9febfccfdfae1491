// SPDX-License-Identifier: GPL-2.0

//! Switching parameters on for a while.

use crate::{
    error::{complain, Error, Result},
    keeper::Keeper,
    module::PARAMETERS,
};
use rustix::io::Errno;
use std::{
    fs::File,
    io::{self, ErrorKind},
    os::unix::fs::FileExt,
};

/// A parameter, locked against other runs of this program, and the value that it had.
struct Setting {
    name: &'static str,
    file: File,
    old: String,
}

impl Setting {
    fn claim(name: &'static str) -> Result<Self> {
        let path = format!("{PARAMETERS}/{name}");
        let claim = || -> io::Result<_> {
            let file = File::options().read(true).write(true).open(&path)?;
            file.try_lock()?;
            let old = io::read_to_string(&file)?;
            Ok(Self { name, file, old })
        };
        claim().map_err(|error| match error.kind() {
            // The later run would take the earlier one's value for the one to put back.
            ErrorKind::WouldBlock => Error::new(format!("another pathcache is using '{name}'")),
            _ => Error::cannot(format_args!("change {path}"))(error),
        })
    }

    fn was_on(&self) -> bool {
        self.old.trim() != "0"
    }

    fn write(&self, value: &str) -> io::Result<()> {
        self.file.write_all_at(value.as_bytes(), 0)
    }
}

/// Turns on each of `names` in order. The keeper puts them back in the opposite order.
pub fn switch_on(names: &[&'static str]) -> Result<Keeper> {
    let settings = names.iter().map(|name| Setting::claim(name));
    let settings = settings.collect::<Result<Vec<_>>>()?;
    let keeper = Keeper::start(|| restore(&settings))?;
    for setting in settings.iter().filter(|setting| !setting.was_on()) {
        let cannot = Error::cannot(format!("set '{}'", setting.name));
        setting.write("1").map_err(cannot)?;
    }
    Ok(keeper)
}

fn restore(settings: &[Setting]) {
    for setting in settings.iter().rev().filter(|setting| !setting.was_on()) {
        match setting.write(&setting.old) {
            // With ENODEV the module has gone, and its parameters with it.
            Err(error) if Errno::from_io_error(&error) != Some(Errno::NODEV) => {
                complain(format!("cannot restore '{}': {error}", setting.name));
            }
            _ => (),
        }
    }
}
