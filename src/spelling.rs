// SPDX-License-Identifier: GPL-2.0

//! Reading a parameter's value as people type it.

#![forbid(unsafe_code)]

/// A switch, given as a word. `kstrtobool` would look no further than the first letters.
pub(crate) fn switch(text: &str) -> Option<u64> {
    let is = |words: [&str; 4]| words.iter().any(|word| text.eq_ignore_ascii_case(word));
    if is(["y", "yes", "on", "true"]) {
        Some(1)
    } else {
        is(["n", "no", "off", "false"]).then_some(0)
    }
}

/// A number, perhaps with a unit such as `K`, `MB` or `GiB`, and then perhaps with a fraction.
pub(crate) fn quantity(text: &str) -> Option<u64> {
    let number = text.trim_end_matches(|c: char| c.is_ascii_alphabetic());
    let unit = unit(text.as_bytes().get(number.len()..)?)?;
    let mut parts = number.trim_end().splitn(2, '.');
    let whole = digits(parts.next()?)?.checked_mul(unit)?;
    match parts.next() {
        None => Some(whole),
        Some(_) if unit == 1 => None,
        Some(fraction) => {
            let scale = 10u64.checked_pow(fraction.len().try_into().ok()?)?;
            whole.checked_add(digits(fraction)?.checked_mul(unit)?.checked_div(scale)?)
        }
    }
}

fn digits(text: &str) -> Option<u64> {
    text.parse().ok().filter(|_| !text.starts_with('+'))
}

/// Each unit is a power of 1,024, as in the kernel's own parameters.
fn unit(letters: &[u8]) -> Option<u64> {
    let (prefix, rest) = letters.split_first().unwrap_or((&b'b', &[]));
    let power = b"bkmg"
        .iter()
        .position(|unit| unit.eq_ignore_ascii_case(prefix))?;
    let is = |ending: &[u8]| rest.eq_ignore_ascii_case(ending);
    (rest.is_empty() || power != 0 && (is(b"b") || is(b"ib"))).then(|| 1 << (10 * power))
}
