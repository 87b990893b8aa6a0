//! Bytes to text, in the encodings that editors and shells write.

use super::Cause;

const BYTE_ORDER_MARK: char = '\u{feff}';

/// Decodes UTF-8 or UTF-16, with or without a byte-order mark.
pub(super) fn decode(bytes: Vec<u8>) -> Result<String, Cause> {
    // Every format starts with an ASCII character, so a zero byte gives unmarked UTF-16 away.
    let mut text = match bytes[..] {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, ..] | [_, 0, 0, 0, ..] => {
            return Err(Cause::Encoding("it looks like UTF-32 or binary data".to_owned()));
        }
        [0xff, 0xfe, ..] | [_, 0, ..] => utf16(&bytes, u16::from_le_bytes)?,
        [0xfe, 0xff, ..] | [0, _, ..] => utf16(&bytes, u16::from_be_bytes)?,
        _ => String::from_utf8(bytes).map_err(|error| {
            let valid = &error.as_bytes()[..error.utf8_error().valid_up_to()];
            let line = valid.iter().filter(|&&byte| byte == b'\n').count() + 1;
            Cause::Encoding(format!("line {line} has a byte that is not UTF-8"))
        })?,
    };
    text.drain(..text.len() - text.trim_start_matches(BYTE_ORDER_MARK).len());
    if text.trim().is_empty() { Err(Cause::Empty) } else { Ok(text) }
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, Cause> {
    let (pairs, []) = bytes.as_chunks() else {
        return Err(Cause::Encoding("the UTF-16 ends in the middle of a character".to_owned()));
    };
    char::decode_utf16(pairs.iter().copied().map(unit))
        .collect::<Result<_, _>>()
        .map_err(|error| Cause::Encoding(error.to_string()))
}
