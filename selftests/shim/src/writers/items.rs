// SPDX-License-Identifier: GPL-2.0

//! Cutting a C file into its functions, macros and initialised variables.

use crate::tokens::{tokens, Token};

/// These stand where a function's name could.
const ANNOTATIONS: [&str; 6] = [
    "__acquires",
    "__acquires_shared",
    "__releases",
    "__releases_shared",
    "__must_hold",
    "__attribute__",
];

/// Something at the top level that has a body.
pub struct Item<'a> {
    pub name: String,
    pub first_line: usize,
    pub last_line: usize,
    pub body: Vec<Token<'a>>,
}

impl<'a> Item<'a> {
    fn new(name: String, head: &[Token<'_>], body: &[Token<'a>]) -> Option<Self> {
        Some(Self {
            name,
            first_line: head.first().or(body.first())?.line,
            last_line: body.last()?.line,
            body: body.to_vec(),
        })
    }

    /// Each word that follows `->` or `.`.
    pub fn members(&self) -> impl Iterator<Item = Token<'a>> + '_ {
        let pairs = self.body.windows(2);
        pairs.filter_map(|pair| matches!(pair[0].text, "->" | ".").then_some(pair[1]))
    }
}

/// The name that `head`, which comes before a brace, gives to what it defines.
fn name_in(head: &[Token<'_>]) -> String {
    let (mut depth, mut word, mut call) = (0, "", None);
    for (at, token) in head.iter().enumerate() {
        match token.text {
            "(" if depth == 0 && word.contains("SYSCALL_DEFINE") => {
                return format!("sys_{}", head.get(at + 1).map_or("", |name| name.text));
            }
            "(" | "[" => {
                if depth == 0 && token.text == "(" && !ANNOTATIONS.contains(&word) {
                    call = Some(word);
                }
                depth += 1;
            }
            ")" | "]" => depth -= 1,
            "=" if depth == 0 => return word.into(),
            _ if depth == 0 && token.is_word() => word = token.text,
            _ => {}
        }
    }
    call.unwrap_or(word).into()
}

fn macro_in<'a>(directive: &[Token<'a>]) -> Option<Item<'a>> {
    match directive {
        [_, keyword, name, body @ ..] if keyword.text == "define" => {
            Item::new(name.text.into(), directive, body)
        }
        _ => None,
    }
}

pub fn items(source: &str) -> Vec<Item<'_>> {
    let starts_line = |token: &Token<'_>| {
        let offset = token.text.as_ptr() as usize - source.as_ptr() as usize;
        source[..offset].ends_with('\n')
    };
    let (mut items, mut head, mut body, mut depth) = (Vec::new(), Vec::new(), Vec::new(), 0);
    for run in tokens(source).chunk_by(|one, next| one.directive == next.directive) {
        if run[0].directive.is_some() {
            items.extend(macro_in(run));
            continue;
        }
        for token in run {
            match token.text {
                "{" => depth += 1,
                // Both arms of an `#if` may open a block that one brace closes.
                "}" if starts_line(token) => depth = 0,
                "}" if depth > 1 || body.first().is_some_and(|open| !starts_line(open)) => {
                    depth -= 1;
                }
                // Or both may close one. A body that opens in the margin ends there, or on its line.
                "}" if body.first().is_some_and(|open| open.line == token.line) => depth = 0,
                ";" if depth == 0 => {
                    head.clear();
                    continue;
                }
                _ if depth == 0 => {
                    head.push(*token);
                    continue;
                }
                _ => {}
            }
            body.push(*token);
            if depth == 0 {
                items.extend(Item::new(name_in(&head), &head, &body));
                head.clear();
                body.clear();
            }
        }
    }
    items.extend(Item::new(name_in(&head), &head, &body));
    items
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn items_get_their_names_and_lines() {
        let source = "int declared(void);
#define SET(x) \\
\t((x)->a = '{')
static __printf(1, 2) void locked(void (*f)(int))
\t__releases(lock)
{
#ifdef A
\tif (a) { /* } */
#else
\tif (b) {
#endif
\t}
}
SYSCALL_DEFINE1(chdir, int, fd)
{
#ifdef A
\tif (a) {
#endif
\t}
\t}
\tlast();
}
static const struct ops table[MAX(1, 2)] = { .a = b };
static inline void stub(void) { }
";
        let items = items(source);
        let found = (items.iter()).map(|item| (&*item.name, item.first_line, item.last_line));
        let expected = [
            ("SET", 2, 3),
            ("locked", 4, 13),
            ("sys_chdir", 14, 22),
            ("table", 23, 23),
            ("stub", 24, 24),
        ];
        assert_eq!(Vec::from_iter(found), expected);
    }
}
