//! Numbers and input, worded for people.

use std::fmt::Display;

/// Spells out what is invisible, or would steer a terminal or the direction of writing.
pub(super) fn printable(text: &str) -> String {
    let spell = |c: char| match c {
        '"' | '\'' | '\\' => c.to_string(),
        _ => c.escape_debug().to_string(),
    };
    text.chars().map(spell).collect()
}

/// Both ends of a long number in hex.
pub(super) fn short(hex: &str) -> String {
    if hex.len() > 14 {
        format!("{}…{}", &hex[..8], &hex[hex.len() - 4..])
    } else {
        hex.to_owned()
    }
}

/// A whole number, in groups of three digits.
pub(super) fn grouped(number: impl Display) -> String {
    let mut digits = number.to_string();
    for place in (1..digits.len()).rev().skip(2).step_by(3) {
        digits.insert(place, ',');
    }
    digits
}

/// A number of things whose plural ends in `s`.
pub(super) fn counted(count: usize, thing: &str) -> String {
    format!("{} {thing}{}", grouped(count), if count == 1 { "" } else { "s" })
}

/// The first `most` of `items`, and how many more there are.
pub(super) fn some_of(items: impl ExactSizeIterator<Item: Display>, most: usize) -> String {
    let more = items.len().saturating_sub(most);
    let named = Vec::from_iter(items.take(most).map(|item| item.to_string())).join(", ");
    if more == 0 { named } else { format!("{named} and {} more", grouped(more)) }
}

/// A speed-up, with about three digits.
pub(super) fn times(factor: f64) -> String {
    match factor {
        ..10.0 => format!("{factor:.2}x"),
        ..100.0 => format!("{factor:.1}x"),
        _ => format!("{}x", grouped(factor.round())),
    }
}

pub(super) fn gas(gas: f64) -> String {
    let (scaled, unit) = match gas {
        ..1e6 => (gas / 1e3, "kgas"),
        ..1e9 => (gas / 1e6, "Mgas"),
        _ => (gas / 1e9, "Ggas"),
    };
    format!("{} {unit}", rounded(scaled))
}

pub(super) fn duration(nanos: f64) -> String {
    let (scaled, unit) = if nanos < 1e6 { (nanos / 1e3, "µs") } else { (nanos / 1e6, "ms") };
    format!("{} {unit}", rounded(scaled))
}

/// To about three digits.
fn rounded(number: f64) -> f64 {
    let scale = match number {
        ..10.0 => 100.0,
        ..100.0 => 10.0,
        _ => 1.0,
    };
    (number * scale).round() / scale
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn digits_are_grouped_from_the_right() {
        let expected = ["0", "999", "1,000", "47,619", "100,000", "1,234,567"];
        assert_eq!([0, 999, 1000, 47619, 100_000, 1_234_567].map(grouped), expected);
    }

    #[test]
    fn control_characters_are_spelled_out_and_the_rest_is_kept() {
        assert_eq!(printable("é\"<\\\n\u{1b}\u{202e}"), r#"é"<\\n\u{1b}\u{202e}"#);
    }
}
