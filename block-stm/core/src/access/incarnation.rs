//! An incarnation: one speculative run of a transaction.

use super::{Check, Read, ShardSet, Value};

/// Counts a transaction's incarnations from one. Zero means that none has begun.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct IncarnationNumber(pub(crate) u8);

/// An incarnation that ran to its end. Its write set is in the multi-version memory.
pub(crate) struct Incarnation<K, V: Value, O> {
    pub(crate) number: IncarnationNumber,
    pub(crate) read_set: Vec<Read<K, V>>,
    /// `None` if the VM failed or panicked, which counts only if it recurs on committed state.
    pub(crate) output: Option<O>,
    pub(crate) shards: ShardSet,
    /// The tests that it assumed to pass.
    pub(crate) checks: Box<[Check]>,
}

impl<K, V: Value, O> Incarnation<K, V, O> {
    /// Whether it can be committed in a stretch.
    pub(crate) fn is_foldable(&self) -> bool {
        !self.shards.is_empty() && self.checks.is_empty()
    }

    pub(crate) fn has_failed_check(&self) -> bool {
        self.checks.iter().any(|check| check.answer() == Some(false))
    }

    /// Whether it is too early to say if its assumptions hold.
    pub(crate) fn has_open_checks(&self) -> bool {
        self.checks.iter().any(|check| check.answer().is_none()) && !self.has_failed_check()
    }
}
