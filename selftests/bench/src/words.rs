// SPDX-License-Identifier: GPL-2.0

//! The names and titles of cases.

/// A number with commas between its thousands.
pub fn grouped(number: usize) -> String {
    match number {
        0..1000 => number.to_string(),
        _ => format!("{},{:03}", grouped(number / 1000), number % 1000),
    }
}

/// As in `1 thread` or `2 threads`.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Whether `pattern` is a run of the dot-separated words of `name`.
pub fn matches(name: &str, pattern: &str) -> bool {
    format!(".{name}.").contains(&format!(".{pattern}."))
}

#[test]
fn thousands() {
    let texts = [0, 999, 1000, 1_002_030].map(grouped);
    assert_eq!(texts, ["0", "999", "1,000", "1,002,030"]);
}
