// SPDX-License-Identifier: GPL-2.0

//! The accounts, as a table in a page of the documentation.

use super::accounts::{Accounts, Only};
use crate::files::{self, Result};
use std::path::Path;

const HEAD: &str = "| A walk reads | Written by | Why no hit is stale |\n|---|---|---|\n";

fn marked(text: &str, only: &Only) -> String {
    (only.as_ref()).map_or(text.into(), |version| format!("*{version}:* {text}"))
}

/// Whether `page` has the table of `accounts`. With `update`, it is given that table.
pub fn check(accounts: &Path, page: &Path, update: bool) -> Result<Vec<String>> {
    let old = files::read(page)?;
    let missing = || format!("{} has no table that begins:\n{HEAD}", page.display());
    let (before, rest) = old.split_once(HEAD).ok_or_else(missing)?;
    let mut new = [before, HEAD].concat();
    for subject in Accounts::read(accounts, None)?.subjects {
        let mut title = format!(" {} ", marked(&subject.title, &subject.only));
        for row in subject.rows {
            new += &format!("|{title}| {} | {} |\n", marked(&row.by, &row.only), row.how);
            title = " ".into();
        }
    }
    new.extend(
        rest.split_inclusive('\n')
            .skip_while(|line| line.starts_with('|')),
    );
    if update {
        return files::write(page, &new).map(|()| Vec::new());
    }
    let (accounts, page) = (accounts.display(), page.display());
    let problem =
        format!("the table in {page} is not that of {accounts}: run scripts/writers --update");
    Ok(Vec::from_iter((old != new).then_some(problem)))
}
