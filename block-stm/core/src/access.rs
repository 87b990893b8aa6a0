//! What a run of a transaction read and wrote.

use crate::check::{Check, answer_of_all};
use crate::{Value, host::ShardSet};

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

/// One look at a key.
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

    pub(crate) fn may_hold_for(&self, guess: &V) -> bool {
        match &self.range {
            Some(range) => guess.may_lie_in(range, &self.value),
            None => *guess == self.value,
        }
    }
}

/// A change to a key.
#[derive(Clone, PartialEq)]
pub enum Change<V: Value> {
    /// Replaces the value.
    Set(V),
    /// Adds to the value, whatever it is.
    Add(V::Delta),
}

/// The changes of one run. A key appears at most once.
pub type Writes<K, V> = Vec<(K, Change<V>)>;

/// A speculative run that reached its end.
pub(crate) struct Run<K, V: Value, O> {
    pub(crate) reads: Vec<Read<K, V>>,
    /// `None` if the run failed, which counts only if it recurs on committed state.
    pub(crate) output: Option<O>,
    pub(crate) shards: ShardSet,
    /// What it has assumed.
    pub(crate) checks: Box<[Check]>,
}

impl<K, V: Value, O> Run<K, V, O> {
    /// Whether it can be committed in a stretch.
    pub(crate) fn is_foldable(&self) -> bool {
        !self.shards.is_empty() && self.checks.is_empty()
    }

    /// Whether it is too early to say if the run's assumptions hold.
    pub(crate) fn has_open_checks(&self) -> bool {
        answer_of_all(&self.checks).is_none()
    }
}
