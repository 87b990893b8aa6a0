//! Numbers and bytes, in all their spellings.

use super::{
    Cause,
    json::Json,
    node::{FromNode, Node},
};
use alloy_primitives::{Address, Bloom, Bytes, FixedBytes, U256, hex};

/// What a spelling fails to be, such as "a whole number in hex or decimal".
type Expected = &'static str;

fn strip_0x(text: &str) -> Option<&str> {
    text.strip_prefix("0x").or_else(|| text.strip_prefix("0X"))
}

fn digits(digits: &str, radix: u32) -> Result<U256, Expected> {
    // The parser alone would skip underscores.
    if !digits.chars().all(|digit| digit.is_digit(radix)) {
        return Err("a whole number in hex (0x...) or decimal digits");
    }
    U256::from_str_radix(digits, radix.into()).map_err(|_| "a number of at most 256 bits")
}

/// Hex after `0x`, and otherwise decimal. A bare `0x` is zero, as some nodes and tests write it.
pub(super) fn number(text: &str) -> Result<U256, Expected> {
    match strip_0x(text) {
        Some(hex) => digits(hex, 16),
        None if text.is_empty() => Err("a number"),
        // Scripts print a whole float so. Up to 15 digits, it cannot have been rounded.
        None => digits(
            text.strip_suffix(".0").filter(|whole| (1..=15).contains(&whole.len())).unwrap_or(text),
            10,
        ),
    }
}

/// How a format reads a storage key or value such as `"10"`, which could be in either base.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum BareWord {
    Decimal,
    /// As geth reads a genesis.
    Hex,
}

/// A storage key or value, short or padded.
pub(super) fn word(text: &str, bare: BareWord) -> Result<U256, Expected> {
    let padded = text.len() == 64 && text.starts_with('0');
    let hex = bare == BareWord::Hex || padded || text.contains(char::is_alphabetic);
    if hex && !text.is_empty() && strip_0x(text).is_none() {
        digits(text, 16)
    } else {
        number(text)
    }
}

/// Hex in any case, with or without `0x`.
pub(super) fn bytes(text: &str) -> Result<Vec<u8>, Expected> {
    let digits = strip_0x(text).unwrap_or(text);
    // The decoder alone would skip a second prefix.
    if !digits.bytes().all(|digit| digit.is_ascii_hexdigit()) {
        return Err("hex digits");
    }
    hex::decode(digits).map_err(|_| "an even number of hex digits")
}

pub(super) fn address(text: &str) -> Option<Address> {
    Address::try_from(&bytes(text).ok()?[..]).ok()
}

impl FromNode for U256 {
    fn from_node(node: Node<'_>) -> Result<Self, Cause> {
        match node.json() {
            // `1e21` may have been rounded on its way here, so it is refused like a fraction.
            Json::Number(text) | Json::Text(text) => number(text.trim()),
            _ => Err("a number"),
        }
        .map_err(|expected| node.expected(expected))
    }
}

macro_rules! narrow_numbers {
    ($($type:ty),*) => {$(
        impl FromNode for $type {
            fn from_node(node: Node<'_>) -> Result<Self, Cause> {
                node.parse::<U256>()?.try_into().map_err(|_| {
                    node.expected(format_args!("a number of at most {} bits", Self::BITS))
                })
            }
        }
    )*};
}

narrow_numbers!(u8, u32, u64, u128);

impl FromNode for bool {
    fn from_node(node: Node<'_>) -> Result<Self, Cause> {
        match node.json() {
            Json::Bool(value) => Ok(*value),
            _ => Err(node.expected("true or false")),
        }
    }
}

impl FromNode for Bytes {
    fn from_node(node: Node<'_>) -> Result<Self, Cause> {
        bytes(node.text()?).map(Self::from).map_err(|expected| node.expected(expected))
    }
}

impl<const N: usize> FromNode for FixedBytes<N> {
    fn from_node(node: Node<'_>) -> Result<Self, Cause> {
        Self::try_from(&node.parse::<Bytes>()?[..])
            .map_err(|_| node.expected(format_args!("{N} bytes in hex")))
    }
}

impl FromNode for Address {
    fn from_node(node: Node<'_>) -> Result<Self, Cause> {
        node.parse().map(Self)
    }
}

impl FromNode for Bloom {
    fn from_node(node: Node<'_>) -> Result<Self, Cause> {
        node.parse().map(Self)
    }
}
