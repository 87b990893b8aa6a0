//! A JSON tree that loses nothing: numbers keep their digits, and objects their repeated keys.
//!
//! `serde_json::Value` rounds an integer above 64 bits, as most balances are, to a float. The
//! feature that stops it would change how every other crate in the build deserialises.

use super::limits::MAX_JSON_VALUES;
use serde::de::{DeserializeSeed, Deserializer, Error, MapAccess, SeqAccess, Visitor};
use std::fmt;

#[derive(Debug)]
pub(super) enum Json {
    Null,
    Bool(bool),
    /// As it is written.
    Number(Box<str>),
    Text(Box<str>),
    List(Vec<Json>),
    Object(Vec<(Box<str>, Json)>),
}

pub(super) fn parse(text: &str) -> serde_json::Result<Json> {
    if holds_too_many_values(text) {
        let problem = format_args!("it holds more values than the limit of {MAX_JSON_VALUES}");
        return Err(serde_json::Error::custom(problem));
    }
    let mut parser = serde_json::Deserializer::from_str(text);
    let json = Builder { unread: text }.deserialize(&mut parser)?;
    parser.end()?;
    Ok(json)
}

/// Told before any of the tree is built. Every value but the first follows a comma or a bracket.
fn holds_too_many_values(text: &str) -> bool {
    let (mut quoted, mut escaped) = (false, false);
    let mut starts = text.bytes().filter(|&byte| {
        quoted ^= byte == b'"' && !escaped;
        escaped = byte == b'\\' && !escaped;
        !quoted && matches!(byte, b',' | b'[' | b'{')
    });
    text.len() > MAX_JSON_VALUES && starts.nth(MAX_JSON_VALUES).is_some()
}

/// Builds the tree as serde_json parses, and follows it through the text from number to number.
struct Builder<'a> {
    /// What comes after the last number.
    unread: &'a str,
}

impl Builder<'_> {
    /// The next number outside a string. serde_json has checked the text up to its end.
    fn number(&mut self) -> Json {
        let (mut quoted, mut escaped) = (false, false);
        let start = self.unread.bytes().position(|byte| {
            quoted ^= byte == b'"' && !escaped;
            escaped = byte == b'\\' && !escaped;
            !quoted && matches!(byte, b'-' | b'0'..=b'9')
        });
        let rest = &self.unread[start.unwrap_or(0)..];
        self.unread =
            rest.trim_start_matches(|c| matches!(c, '0'..='9' | '-' | '+' | '.' | 'e' | 'E'));
        Json::Number(rest[..rest.len() - self.unread.len()].into())
    }
}

impl<'de> DeserializeSeed<'de> for &mut Builder<'_> {
    type Value = Json;

    fn deserialize<D: Deserializer<'de>>(self, parser: D) -> Result<Json, D::Error> {
        parser.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for &mut Builder<'_> {
    type Value = Json;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a JSON value")
    }

    fn visit_unit<E>(self) -> Result<Json, E> {
        Ok(Json::Null)
    }

    fn visit_bool<E>(self, value: bool) -> Result<Json, E> {
        Ok(Json::Bool(value))
    }

    fn visit_u64<E>(self, _: u64) -> Result<Json, E> {
        Ok(self.number())
    }

    fn visit_i64<E>(self, _: i64) -> Result<Json, E> {
        Ok(self.number())
    }

    fn visit_f64<E>(self, _: f64) -> Result<Json, E> {
        Ok(self.number())
    }

    fn visit_str<E>(self, text: &str) -> Result<Json, E> {
        Ok(Json::Text(text.into()))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Json, A::Error> {
        let mut items = Vec::new();
        while let Some(item) = list.next_element_seed(&mut *self)? {
            items.push(item);
        }
        Ok(Json::List(items))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut object: A) -> Result<Json, A::Error> {
        let mut entries = Vec::new();
        while let Some(key) = object.next_key()? {
            entries.push((key, object.next_value_seed(&mut *self)?));
        }
        Ok(Json::Object(entries))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_keep_their_digits_whatever_the_strings_around_them_hold() {
        let text =
            r#"["1\"2", 340282366920938463463374607431768211457, {"3\\": -4.5e+6}, true, 7]"#;
        let expected = concat!(
            r#"List([Text("1\"2"), Number("340282366920938463463374607431768211457"), "#,
            r#"Object([("3\\", Number("-4.5e+6"))]), Bool(true), Number("7")])"#
        );
        assert_eq!(format!("{:?}", parse(text).unwrap()), expected);
    }
}
