//! What a VM's keys and values must be able to do.

use std::{hash::Hash, ops::RangeInclusive};

/// A place in the state. Keys are compared whole; their hash only places them.
pub trait Key: Clone + Eq + Hash + Send + Sync {}

impl<T: Clone + Eq + Hash + Send + Sync> Key for T {}

/// What a key holds. A transaction can read it exactly, require only that it lies in a range, or
/// add to it without looking.
pub trait Value: Clone + PartialEq + Send + Sync {
    /// A set of values that a transaction cannot tell apart.
    type Range: Send + Sync;
    /// A change that is applied to whatever the key holds when the transaction commits.
    type Delta: Clone + PartialEq + Send + Sync;

    /// Applies `delta`. Speculation adds to stale values too, so this must not panic on any.
    fn add(&mut self, delta: &Self::Delta);

    /// Whether `self` lies in `range`, which a transaction set after it had seen `seen`.
    fn lies_in(&self, range: &Self::Range, seen: &Self) -> bool;

    /// Whether `self`, which may lack some earlier adds, gives no reason to run the transaction
    /// again. Only a hint: commits use [`lies_in`](Self::lies_in). A poll trusts it, so it may differ
    /// from that only in a VM whose runs end by themselves.
    fn may_lie_in(&self, range: &Self::Range, seen: &Self) -> bool {
        self.lies_in(range, seen)
    }

    /// Whether `range`, set after seeing `self`, leaves no room for adds. Only a hint: such a read
    /// is locked as an exact one.
    fn is_pinned_by(&self, _range: &Self::Range) -> bool {
        false
    }
}

/// A counter. Adds wrap, so guard a subtraction with a range.
impl Value for u64 {
    type Range = RangeInclusive<u64>;
    type Delta = i64;

    fn add(&mut self, delta: &i64) {
        *self = self.wrapping_add_signed(*delta);
    }

    fn lies_in(&self, range: &Self::Range, _seen: &Self) -> bool {
        range.contains(self)
    }

    fn is_pinned_by(&self, range: &Self::Range) -> bool {
        range.start() == range.end()
    }
}
