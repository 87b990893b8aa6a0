//! The transactions that a reader of many adds must wait for.

use smallvec::SmallVec;

/// A reader of more adds than this stands in for them from then on. That orders later readers
/// after it for no other reason, but keeps the graph linear in the accesses.
const MAX_FAN_IN: usize = 4;

/// Transactions that, once all have finished, imply a set of adds.
#[derive(Default)]
pub(super) struct Frontier(SmallVec<[u32; MAX_FAN_IN]>);

impl Frontier {
    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(super) fn push(&mut self, tx: u32) {
        if self.0.last() != Some(&tx) {
            self.0.push(tx);
        }
    }

    pub(super) fn reset(&mut self, tx: u32) {
        self.0.clear();
        self.0.push(tx);
    }

    /// Makes a reader depend on all members. Returns whether it should take their place.
    pub(super) fn join(&self, is_adder: impl FnOnce() -> bool, depend: impl FnMut(u32)) -> bool {
        self.0.iter().copied().for_each(depend);
        !self.is_empty() && (self.0.len() > MAX_FAN_IN || is_adder())
    }
}
