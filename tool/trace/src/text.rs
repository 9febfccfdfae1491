// SPDX-License-Identifier: GPL-2.0

//! Showing names, in which any byte may occur, on a terminal.

use std::fmt::Write;

/// Whether a terminal may act on `c`: a control code, or a change in the direction of text.
pub fn is_unsafe(c: char) -> bool {
    c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// `bytes` on one line, with `\xNN` for whatever is unsafe or not UTF-8.
pub fn printable(bytes: impl AsRef<[u8]>) -> String {
    let mut text = String::new();
    let escape = |text: &mut String, bytes: &[u8]| {
        bytes.iter().for_each(|b| _ = write!(text, "\\x{b:02x}"));
    };
    for chunk in bytes.as_ref().utf8_chunks() {
        for c in chunk.valid().chars() {
            match is_unsafe(c) {
                true => escape(&mut text, c.encode_utf8(&mut [0; 4]).as_bytes()),
                false => text.push(c),
            }
        }
        escape(&mut text, chunk.invalid());
    }
    text
}

/// The same for each line of `text`.
pub fn printable_lines(text: &str) -> String {
    Vec::from_iter(text.split('\n').map(printable)).join("\n")
}

#[test]
fn only_plain_text_passes() {
    assert_eq!(printable("é b"), "é b");
    assert_eq!(printable(b"\x1b[2J\n\x7f\x9b"), r"\x1b[2J\x0a\x7f\x9b");
    assert_eq!(printable("\u{9b}\u{202e}"), r"\xc2\x9b\xe2\x80\xae");
    assert_eq!(printable_lines("a\r\nb\n"), "a\\x0d\nb\n");
}
