//! A place in a JSON document, whose errors say where it is.

use super::{Cause, error::excerpt, json::Json};
use std::{fmt::Display, ptr};

#[derive(Clone, Copy, Debug)]
pub(super) struct Node<'a> {
    json: &'a Json,
    root: &'a Json,
}

/// A value that one node holds.
pub(super) trait FromNode: Sized {
    fn from_node(node: Node<'_>) -> Result<Self, Cause>;
}

impl<'a> Node<'a> {
    pub(super) fn root(root: &'a Json) -> Self {
        Self { json: root, root }
    }

    pub(super) fn json(self) -> &'a Json {
        self.json
    }

    pub(super) fn parse<T: FromNode>(self) -> Result<T, Cause> {
        T::from_node(self)
    }

    pub(super) fn text(self) -> Result<&'a str, Cause> {
        match self.json {
            Json::Text(text) => Ok(text.trim()),
            _ => Err(self.expected("a string")),
        }
    }

    pub(super) fn items(self) -> Result<impl Iterator<Item = Self>, Cause> {
        match self.json {
            Json::List(items) => Ok(items.iter().map(move |json| Self { json, ..self })),
            _ => Err(self.expected("a list")),
        }
    }

    pub(super) fn entries(self) -> Result<impl Iterator<Item = (&'a str, Self)>, Cause> {
        match self.json {
            Json::Object(entries) => {
                Ok(entries.iter().map(move |(key, json)| (key.trim(), Self { json, ..self })))
            }
            _ => Err(self.expected("an object")),
        }
    }

    /// The member called `name`, unless it is absent or null. As in geth, case does not matter.
    pub(super) fn get(self, name: &str) -> Result<Option<Self>, Cause> {
        let mut found = self.entries()?.filter(|(key, _)| key.eq_ignore_ascii_case(name));
        match (found.next(), found.next()) {
            (_, Some(_)) => Err(self.error(format_args!("`{name}` is given twice"))),
            (first, None) => Ok(first.map(|(_, node)| node).filter(|node| !node.is_null())),
        }
    }

    pub(super) fn member(self, name: &str) -> Result<Self, Cause> {
        self.get(name)?.ok_or_else(|| self.error(format_args!("`{name}` is missing")))
    }

    pub(super) fn required<T: FromNode>(self, name: &str) -> Result<T, Cause> {
        self.member(name)?.parse()
    }

    pub(super) fn optional<T: FromNode>(self, name: &str) -> Result<Option<T>, Cause> {
        self.get(name)?.map(Self::parse).transpose()
    }

    /// For a member whose absence the format defines as zero or empty.
    pub(super) fn or_default<T: FromNode + Default>(self, name: &str) -> Result<T, Cause> {
        Ok(self.optional(name)?.unwrap_or_default())
    }

    pub(super) fn error(self, problem: impl Display) -> Cause {
        match path(self.root, self.json).as_deref() {
            None | Some("") => Cause::at("top level", problem),
            Some(path) => Cause::at(path.trim_start_matches('.'), problem),
        }
    }

    pub(super) fn expected(self, what: impl Display) -> Cause {
        self.error(format_args!("expected {what}, found {}", self.describe()))
    }

    pub(super) fn describe(self) -> String {
        match self.json {
            Json::Null => "null".to_owned(),
            Json::Bool(value) => value.to_string(),
            Json::Number(digits) => excerpt(digits),
            Json::Text(text) => format!("\"{}\"", excerpt(text)),
            Json::List(_) => "a list".to_owned(),
            Json::Object(_) => "an object".to_owned(),
        }
    }

    pub(super) fn is_null(self) -> bool {
        matches!(self.json, Json::Null)
    }
}

/// Searching only on failure spares every sound node the upkeep of a path. The parser bounds the
/// depth.
fn path(from: &Json, to: &Json) -> Option<String> {
    match from {
        _ if ptr::eq(from, to) => Some(String::new()),
        Json::List(items) => (items.iter().enumerate())
            .find_map(|(index, item)| path(item, to).map(|rest| format!("[{index}]{rest}"))),
        Json::Object(entries) => entries.iter().find_map(|(key, value)| {
            path(value, to).map(|rest| format!(".{}{rest}", excerpt(key)))
        }),
        _ => None,
    }
}

impl<T: FromNode> FromNode for Vec<T> {
    fn from_node(node: Node<'_>) -> Result<Self, Cause> {
        node.items()?.map(Node::parse).collect()
    }
}
