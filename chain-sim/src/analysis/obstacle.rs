//! The short answer to what is in a block's way.

use super::{hot::Hot, key::Key, structure::Structure, text::grouped};
use std::fmt;

/// A smaller gain is not worth naming.
const NOTABLE_GAIN: f64 = 1.05;

pub(super) enum Obstacle<'a> {
    /// The block is empty.
    Nothing,
    /// The critical path is this one transaction.
    Transaction(u32),
    Key(&'a Hot<Key>),
    /// A key and its sharers, which gain notably more than any key alone.
    Keys(&'a Hot<Key>),
    /// Whichever of the hot keys go, a chain that is about as long remains.
    Chains,
}

pub(super) fn is_notable(limit: f64, over: f64) -> bool {
    limit >= over * NOTABLE_GAIN
}

impl<'a> Obstacle<'a> {
    pub(super) fn of(structure: &'a Structure) -> Self {
        let keys = &structure.hot.hot_keys;
        let top = match (&structure.critical_path.txs[..], keys.first()) {
            (&[tx], _) => return Self::Transaction(tx),
            (_, None) => return Self::Nothing,
            (_, Some(top)) => top,
        };
        let together = (keys.iter().rev())
            .filter(|hot| is_notable(hot.max_speedup_without_all, top.max_speedup_without))
            .max_by(|a, b| a.max_speedup_without_all.total_cmp(&b.max_speedup_without_all));
        match together {
            Some(hot) => Self::Keys(hot),
            None if is_notable(top.gain, 1.0) => Self::Key(top),
            None => Self::Chains,
        }
    }

    /// The block's limit without it, if it is a matter of keys.
    pub(super) fn limit_without(&self) -> Option<f64> {
        match self {
            Self::Key(hot) => Some(hot.max_speedup_without),
            Self::Keys(hot) => Some(hot.max_speedup_without_all),
            Self::Nothing | Self::Transaction(_) | Self::Chains => None,
        }
    }
}

impl fmt::Display for Obstacle<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Nothing => write!(f, "nothing"),
            Self::Transaction(tx) => write!(f, "the size of transaction {tx}"),
            Self::Key(hot) => write!(f, "{}", hot.cause.brief()),
            Self::Keys(hot) => {
                write!(f, "{} and {} more", hot.cause.brief(), grouped(hot.shared_with.len()))
            }
            Self::Chains => write!(f, "no key in particular"),
        }
    }
}
