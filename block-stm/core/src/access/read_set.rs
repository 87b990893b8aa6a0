//! The entries of a read set. They hold values, where the paper's hold versions.

use super::Value;

/// Where a run got a value.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Origin {
    /// The state before the block.
    Base,
    /// An earlier transaction's write in the multi-version memory.
    Memory { is_contended: bool },
    /// The VM's own knowledge.
    Given,
}

/// One entry of a read set.
#[non_exhaustive]
pub struct Read<K, V: Value> {
    /// What was read.
    pub key: K,
    /// The value seen. By the time that the ledger gets it, it is the committed value.
    pub value: V,
    /// The values that would have led to the same run; `None` if only `value` would.
    pub range: Option<V::Range>,
    /// Whether the commit step replaced `value` by another in `range`.
    pub rebased: bool,
    pub(crate) origin: Origin,
    pub(crate) hash: u64,
}

impl<K, V: Value> Read<K, V> {
    /// A read that did not go through a view, such as one of the ledger's own run.
    pub fn new(key: K, value: V, range: Option<V::Range>) -> Self {
        Self { key, value, range, rebased: false, origin: Origin::Given, hash: 0 }
    }

    /// Whether no earlier transaction had written the key when it was read.
    pub fn is_from_base(&self) -> bool {
        self.origin == Origin::Base
    }

    /// Whether a transaction shortly before this one had written the key when it was read.
    pub fn is_contended(&self) -> bool {
        self.origin == Origin::Memory { is_contended: true }
    }

    /// Whether `guess`, which the multi-version memory now gives, leaves this read valid.
    pub(crate) fn may_hold_for(&self, guess: &V) -> bool {
        match &self.range {
            Some(range) => guess.may_lie_in(range, &self.value),
            None => *guess == self.value,
        }
    }
}
