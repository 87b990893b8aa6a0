//! Keeps the key in a URL out of messages. The URL is never printed, but a server may echo it.

use std::{cmp::Reverse, fmt::Display};

/// A shorter user name or piece of a path, such as `v3` or `eth`, is no key and is in many messages.
const MIN_KEY: usize = 4;
/// Some providers put the key into the host's name.
const MIN_KEY_IN_HOST: usize = 16;
const MAX_MESSAGE: usize = 300;

/// The pieces of a URL that may be a key, the longest first.
pub(super) struct Secrets(Vec<String>);

impl Secrets {
    pub(super) fn of(url: &str) -> Self {
        let rest = url.split_once("://").map_or(url, |(_, rest)| rest);
        let (authority, tail) = rest.split_at(rest.find(['/', '?', '#']).unwrap_or(rest.len()));
        let (login, host) = authority.rsplit_once('@').unwrap_or(("", authority));
        let (user, password) = login.split_once(':').unwrap_or((login, ""));
        let pieces = ((user.len() >= MIN_KEY).then_some(user).into_iter())
            .chain((!password.is_empty()).then_some(password))
            .chain(host.split(['.', ':']).filter(|label| label.len() >= MIN_KEY_IN_HOST))
            .chain(tail.split(['/', '?', '#', '&', '=']).filter(|piece| piece.len() >= MIN_KEY));
        let mut pieces: Vec<_> =
            pieces.flat_map(|piece| [piece.to_owned(), percent_decoded(piece)]).collect();
        pieces.sort_by_key(|piece| Reverse(piece.len()));
        Self(pieces)
    }

    /// `text` without them, short enough for a message and safe for a terminal.
    pub(super) fn hide(&self, text: impl Display) -> String {
        let text = self.0.iter().fold(text.to_string(), |text, piece| text.replace(piece, "***"));
        let printable = text.chars().map(|c| if c.is_control() { ' ' } else { c });
        printable.take(MAX_MESSAGE).collect()
    }
}

fn percent_decoded(piece: &str) -> String {
    let mut parts = piece.split('%');
    let mut bytes = Vec::from(parts.next().unwrap_or_default());
    for part in parts {
        match part.get(..2).and_then(|hex| u8::from_str_radix(hex, 16).ok()) {
            Some(byte) => bytes.extend([byte].into_iter().chain(part.bytes().skip(2))),
            None => bytes.extend([b'%'].into_iter().chain(part.bytes())),
        }
    }
    String::from_utf8_lossy(&bytes).into_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_key_is_hidden_wherever_the_url_holds_it() {
        let secrets =
            Secrets::of("https://me:pw@0123456789abcdef.node.test/v3/path-key?token=a%2Fb%2Bc");
        let echo = "pw, 0123456789abcdef, /v3/path-key, a%2Fb%2Bc, a/b+c\u{1b}!";
        assert_eq!(secrets.hide(echo), "***, ***, /v3/***, ***, *** !");
    }
}
