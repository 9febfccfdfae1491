// SPDX-License-Identifier: GPL-2.0

//! Cutting C source into words and punctuation.

/// A word, `->`, or one other character. Comments and literals give none.
#[derive(Clone, Copy)]
pub struct Token<'a> {
    pub text: &'a str,
    /// Counted from 1.
    pub line: usize,
    /// The line on which the preprocessor directive that it is part of begins.
    pub directive: Option<usize>,
}

impl Token<'_> {
    pub fn is_word(&self) -> bool {
        self.text.starts_with(is_in_word)
    }
}

fn is_in_word(character: char) -> bool {
    character.is_ascii_alphanumeric() || character == '_'
}

/// The length of the string or character literal that `text` starts with. Its line's end ends it too.
fn literal_len(text: &str) -> usize {
    let mut bytes = text.bytes().enumerate();
    let quote = bytes.next().map(|(_, byte)| byte);
    while let Some((at, byte)) = bytes.next() {
        match byte {
            b'\\' => _ = bytes.next(),
            b'\n' => return at,
            _ if Some(byte) == quote => return at + 1,
            _ => {}
        }
    }
    text.len()
}

pub fn tokens(source: &str) -> Vec<Token<'_>> {
    let (mut rest, mut line, mut directive, mut tokens) = (source, 1, None, Vec::new());
    while let Some(first) = rest.chars().next() {
        let (len, counts) = match rest.as_bytes() {
            [b'/', b'*', ..] => (rest[2..].find("*/").map_or(rest.len(), |at| at + 4), false),
            [b'/', b'/', ..] => (rest.find('\n').unwrap_or(rest.len()), false),
            [b'"' | b'\'', ..] => (literal_len(rest), false),
            [b'\\', b'\n', ..] => (2, false),
            [b'-', b'>', ..] => (2, true),
            _ if is_in_word(first) => (rest.find(|c| !is_in_word(c)).unwrap_or(rest.len()), true),
            _ => (first.len_utf8(), !first.is_whitespace()),
        };
        let text;
        (text, rest) = rest.split_at(len);
        match first {
            '\n' => directive = None,
            '#' => directive = directive.or(Some(line)),
            _ => {}
        }
        if counts {
            tokens.push(Token {
                text,
                line,
                directive,
            });
        } else {
            line += text.bytes().filter(|&byte| byte == b'\n').count();
        }
    }
    tokens
}
