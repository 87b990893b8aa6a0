//! What a place holds, and how the engine adds to it and checks it.

use crate::Value;

/// What a place holds. Zero also stands for nothing, so a store need not keep it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Cell<R> {
    /// A number, which can be read as a [`Future`](super::Future).
    Number(u64),
    /// Anything else. Read as a number, it is zero.
    Record(R),
}

impl<R> Default for Cell<R> {
    fn default() -> Self {
        Self::Number(0)
    }
}

impl<R> Cell<R> {
    pub(super) fn number(&self) -> u64 {
        if let Self::Number(number) = self { *number } else { 0 }
    }

    pub(super) fn record(&self) -> Option<&R> {
        if let Self::Record(record) = self { Some(record) } else { None }
    }
}

/// A cell as the engine's value. The wrapper keeps `Need` out of the public interface.
#[derive(Clone, PartialEq)]
pub(super) struct Held<R>(pub(super) Cell<R>);

/// What a run needs of a cell that it has not read exactly.
#[derive(Clone, Copy)]
pub(super) struct Need {
    pub(super) min: u64,
    pub(super) max: u64,
    /// Whether it must still be a record, or still not be one.
    pub(super) same_kind: bool,
}

impl Need {
    pub(super) const NOTHING: Self = Self { min: 0, max: u64::MAX, same_kind: false };
}

impl<R: Clone + PartialEq + Send + Sync> Value for Held<R> {
    type Range = Need;
    type Delta = u64;

    fn add(&mut self, delta: &u64) {
        self.0 = Cell::Number(self.0.number().wrapping_add(*delta));
    }

    fn lies_in(&self, need: &Need, seen: &Self) -> bool {
        (need.min..=need.max).contains(&self.0.number())
            && (!need.same_kind || self.0.record().is_some() == seen.0.record().is_some())
    }
}
