// SPDX-License-Identifier: GPL-2.0

//! Whether the objects of the series would link, judged without the rest of the kernel.

use crate::{
    files::{self, Result},
    tokens::tokens,
};
use std::{collections::BTreeSet, path::Path, process::Command};

type Names = BTreeSet<String>;

/// Where Linux defines what a file system may call.
const EXPORTERS: [&str; 8] = [
    "arch/x86", "block", "crypto", "fs", "kernel", "lib", "mm", "security",
];

/// One compiled file.
#[derive(Default)]
struct Object {
    name: String,
    /// The module that it is part of, unless it is built in.
    module: Option<String>,
    defines: Names,
    exports: Names,
    needs: Names,
    /// The words of its source that the stock file lacks.
    new_words: Names,
}

/// What stock Linux has, besides the compiled files.
trait Stock {
    /// Whether a header that `object` can see has `symbol`.
    fn declares(&self, object: &Object, symbol: &str) -> Result<bool>;
    /// Whether a module may use `symbol`, as it is exported or the module's own.
    fn offers(&self, object: &Object, symbol: &str) -> Result<bool>;
}

/// What the headers of an unpacked Linux declare, and what it exports.
struct Tree<'a> {
    path: &'a Path,
    public: Names,
    exported: Names,
    /// The words that the series adds to headers.
    in_series: Names,
}

impl<'a> Tree<'a> {
    /// Knows only of `symbols`.
    fn read(path: &'a Path, symbols: &Names, in_series: Names) -> Result<Self> {
        let patterns = Vec::from_iter(symbols.iter().map(String::as_str)).join("\n");
        let public = files::grep(
            path,
            &["-howF"],
            &patterns,
            &["include", "arch/x86/include"],
        )?;
        let exports = files::grep(path, &["-h"], "^EXPORT_", &EXPORTERS)?;
        Ok(Self {
            path,
            public: public.into_iter().collect(),
            exported: words(&exports.join("\n")),
            in_series,
        })
    }

    /// Whether a header of the subsystem of `object` has `symbol`.
    fn is_private(&self, object: &Object, symbol: &str) -> Result<bool> {
        let directory = object.name.rsplit_once('/').map_or(".", |parts| parts.0);
        let home = directory.splitn(3, '/').take(2).collect::<Vec<_>>();
        let options = ["-lwF", "--exclude=*.[cS]"];
        Ok(!files::grep(self.path, &options, symbol, &[&home.join("/")])?.is_empty())
    }
}

impl Stock for Tree<'_> {
    fn declares(&self, object: &Object, symbol: &str) -> Result<bool> {
        // A macro may have pasted the name together, so what the series does not declare is stock.
        Ok(!self.in_series.contains(symbol)
            || self.public.contains(symbol)
            || self.offers(object, symbol)?)
    }

    fn offers(&self, object: &Object, symbol: &str) -> Result<bool> {
        Ok(self.exported.contains(symbol)
            || !self.public.contains(symbol) && self.is_private(object, symbol)?)
    }
}

fn words(source: &str) -> Names {
    let words = tokens(source).into_iter().filter(|token| token.is_word());
    words.map(|token| token.text.into()).collect()
}

/// The words of the file `name` in `tree` that it does not have in `stock`.
fn new_words(stock: &Path, tree: &Path, name: &Path) -> Result<Names> {
    let old = match stock.join(name) {
        path if path.exists() => files::read(&path)?,
        _ => String::new(),
    };
    Ok(&words(&files::read(&tree.join(name))?) - &words(&old))
}

impl Object {
    fn read(objects: &Path, name: &str, new_words: Names) -> Result<Self> {
        let path = objects.join(name);
        let file = name.rsplit('/').next().unwrap_or(name);
        let saved = files::read(&path.with_file_name(format!(".{file}.cmd")))?;
        let command = saved.lines().next().unwrap_or_default();
        let module = (command.split(' '))
            .find_map(|word| word.strip_prefix("-DKBUILD_MODNAME="))
            .filter(|_| command.contains(" -DMODULE "));
        let mut object = Self {
            name: name.into(),
            module: module.map(String::from),
            new_words,
            ..Self::default()
        };
        for line in files::output(Command::new("nm").arg("-P").arg(path), &[0])?.lines() {
            let mut columns = line.split(' ');
            let (symbol, kind) = (columns.next().unwrap_or(line), columns.next());
            match (symbol.strip_prefix("__export_symbol_"), kind) {
                (Some(exported), _) => object.exports.insert(exported.into()),
                (_, Some("U")) => object.needs.insert(symbol.into()),
                (_, Some("B" | "D" | "R" | "T" | "V" | "W")) => {
                    object.defines.insert(symbol.into())
                }
                _ => false,
            };
        }
        Ok(object)
    }

    /// Why this could not be linked with `symbol`, which it needs.
    fn lacks(&self, symbol: &str, all: &[Self], stock: &impl Stock) -> Result<Option<String>> {
        let why = match all.iter().find(|other| other.defines.contains(symbol)) {
            Some(owner) if owner.module == self.module => return Ok(None),
            Some(owner) if self.module.is_none() => format!("is in a module, {}", owner.name),
            Some(owner) if owner.exports.contains(symbol) => return Ok(None),
            Some(owner) => format!("{} does not export", owner.name),
            // The stock file uses it too, or it comes of a macro.
            None if !self.new_words.contains(symbol) => return Ok(None),
            None if !stock.declares(self, symbol)? => "nothing defines".into(),
            None if self.module.is_none() || stock.offers(self, symbol)? => return Ok(None),
            None => "Linux does not export".into(),
        };
        Ok(Some(format!("{} needs {symbol}, which {why}", self.name)))
    }
}

fn problems(all: &[Object], stock: &impl Stock) -> Result<Vec<String>> {
    let mut problems = Vec::new();
    for object in all {
        for symbol in &object.needs {
            problems.extend(object.lacks(symbol, all, stock)?);
        }
    }
    Ok(problems)
}

/// What would keep `objects` from linking. `names` are the series' headers in `tree`, and what
/// has been compiled of its other files.
pub fn check(stock: &Path, tree: &Path, objects: &Path, names: &[&str]) -> Result<Vec<String>> {
    let (headers, names): (Vec<&str>, _) = names.iter().partition(|name| name.ends_with(".h"));
    let mut in_headers = Names::new();
    for header in headers {
        in_headers.append(&mut new_words(stock, tree, header.as_ref())?);
    }
    let (mut all, mut in_doubt) = (Vec::new(), Names::new());
    for name in names {
        let words = new_words(stock, tree, &Path::new(name).with_extension("c"))?;
        // An inline function of the series can make any file need a symbol.
        let object = Object::read(objects, name, &words | &in_headers)?;
        in_doubt.append(&mut (&object.needs & &object.new_words));
        all.push(object);
    }
    problems(&all, &Tree::read(stock, &in_doubt, in_headers)?)
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Linux;

    impl Stock for Linux {
        fn declares(&self, _: &Object, symbol: &str) -> Result<bool> {
            Ok(symbol.starts_with("stock_"))
        }

        fn offers(&self, _: &Object, symbol: &str) -> Result<bool> {
            Ok(symbol == "stock_exported")
        }
    }

    fn object(name: &str, module: Option<&str>, [defines, exports, needs]: [&str; 3]) -> Object {
        Object {
            name: name.into(),
            module: module.map(String::from),
            defines: words(defines),
            exports: words(exports),
            needs: words(needs),
            new_words: words(needs),
        }
    }

    #[test]
    fn each_kind_of_missing_symbol_is_named() {
        let wanted = "open shut own stock_exported stock_hidden";
        let all = [
            object("shim.o", None, ["open shut", "open", ""]),
            object("vfs.o", None, ["", "", "shut own absent stock_hidden"]),
            object("dir.o", Some("fs"), ["own", "", ""]),
            object("super.o", Some("fs"), ["", "", wanted]),
        ];
        let expected = [
            "vfs.o needs absent, which nothing defines",
            "vfs.o needs own, which is in a module, dir.o",
            "super.o needs shut, which shim.o does not export",
            "super.o needs stock_hidden, which Linux does not export",
        ];
        assert_eq!(problems(&all, &Linux).unwrap(), expected);
    }
}
