// SPDX-License-Identifier: GPL-2.0

//! `pathcache generate`.

use crate::cli::{Cli, Generated, APPENDIX};
use clap::CommandFactory;
use clap_complete::Shell;
use clap_mangen::{
    roff::{roman, Roff},
    Man,
};
use std::io;

/// One page for all the subcommands, where `clap_mangen` would make one for each.
fn manual() -> io::Result<String> {
    let top = Cli::command().disable_help_subcommand(true);
    let (man, mut page) = (Man::new(top.clone()), Vec::new());
    let man = man.title("PATHCACHE").section("8").date("\"\"");
    man.render_title(&mut page)?;
    man.render_name_section(&mut page)?;
    man.render_synopsis_section(&mut page)?;
    man.render_description_section(&mut page)?;
    man.render_options_section(&mut page)?;
    let mut page = String::from_utf8_lossy(&page).into_owned() + ".SH SUBCOMMANDS\n";
    for command in top.get_subcommands() {
        let name = format!("pathcache {}", command.get_name());
        let man = Man::new(command.clone().bin_name(name).disable_help_flag(true));
        let mut part = Vec::new();
        man.render_synopsis_section(&mut part)?;
        man.render_description_section(&mut part)?;
        man.render_options_section(&mut part)?;
        let part = String::from_utf8_lossy(&part).replace(".SH SYNOPSIS", ".PP");
        page += &(part
            .replace(".SH DESCRIPTION", ".RS")
            .replace(".SH OPTIONS\n", "")
            + ".RE\n");
    }
    let mut appendix = Roff::new();
    for (heading, lines) in APPENDIX.split("\n\n").filter_map(|s| s.split_once(":\n  ")) {
        appendix.control("SH", [heading.to_uppercase().as_str()]);
        appendix
            .control("nf", [])
            .text([roman(lines.replace("\n  ", "\n"))]);
    }
    Ok(page + &appendix.to_roff())
}

pub fn text(what: Generated) -> String {
    let shell = match what {
        Generated::Man => return manual().expect("writing to memory"),
        Generated::Bash => Shell::Bash,
        Generated::Zsh => Shell::Zsh,
        Generated::Fish => Shell::Fish,
    };
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "pathcache", &mut script);
    String::from_utf8_lossy(&script).into_owned()
}

#[test]
fn the_manuals_name_everything() {
    let top = Cli::command();
    top.clone().debug_assert();
    let page = text(Generated::Man).replace("\\-", "-");
    assert!(page.contains(concat!("\"pathcache ", env!("CARGO_PKG_VERSION"), "\"")));
    let page = page.replace("\\fB", "").replace("\\fI", "");
    for manual in [&page, include_str!("../../docs/tool.md")] {
        let words = Vec::from_iter(manual.split(|c: char| !c.is_alphanumeric() && c != '-'));
        for command in top.get_subcommands() {
            let name = ["pathcache", command.get_name()];
            assert!(words.windows(2).any(|pair| pair == name), "no {name:?}");
            for argument in command.get_arguments().chain(top.get_arguments()) {
                let option = argument.get_long().map(|long| format!("--{long}"));
                let word = option.unwrap_or(argument.get_id().as_str().to_uppercase());
                assert!(words.contains(&word.as_str()), "no {word}");
            }
        }
    }
}

#[test]
fn each_shell_gets_its_own_completions() {
    assert!(text(Generated::Bash).contains("complete -F _pathcache"));
    assert!(text(Generated::Zsh).starts_with("#compdef pathcache\n"));
    assert!(text(Generated::Fish).contains("complete -c pathcache"));
}
