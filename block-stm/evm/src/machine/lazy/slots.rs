//! The slots that a run tracks, and how far each may be from the value that it saw.

use crate::state::{Read, StateRange};
use alloy_primitives::{Address, U256};

/// The most slots that one transaction tracks.
pub(crate) const MAX_LAZY_SLOTS: usize = 16;

/// Which slot a word follows, and in which direction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct SlotFuture {
    slot: u8,
    is_negated: bool,
}

impl SlotFuture {
    pub(super) fn negated(self) -> Self {
        Self { is_negated: !self.is_negated, ..self }
    }
}

struct Tracked {
    address: Address,
    slot: U256,
    /// Its position among the run's reads.
    read: usize,
    seen: U256,
    /// How much less and how much more it may really hold. With both zero it is exact.
    below: U256,
    above: U256,
}

impl Tracked {
    fn is_exact(&self) -> bool {
        self.below.is_zero() && self.above.is_zero()
    }
}

/// Conditions are never taken back: a frame that reverts has still shaped the run.
#[derive(Default)]
pub(crate) struct Slots {
    tracked: Vec<Tracked>,
    /// Set when a slot turns exact, so that the stack can forget its futures.
    pub(super) has_settled: bool,
}

impl Slots {
    pub(super) fn clear(&mut self) {
        self.tracked.clear();
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.tracked.is_empty()
    }

    pub(crate) fn track(&mut self, address: Address, slot: U256, read: usize, seen: U256) {
        if self.tracked.len() < MAX_LAZY_SLOTS {
            self.tracked.push(Tracked { address, slot, read, seen, below: seen, above: !seen });
        }
    }

    /// The future that a load of the slot gives, while it is lazy.
    pub(super) fn find(&self, address: &Address, slot: &U256) -> Option<SlotFuture> {
        let is_it = |it: &Tracked| it.slot == *slot && it.address == *address && !it.is_exact();
        let index = self.tracked.iter().position(is_it)?;
        Some(SlotFuture { slot: index as u8, is_negated: false })
    }

    pub(crate) fn is_lazy(&self, address: &Address, slot: &U256) -> bool {
        self.find(address, slot).is_some()
    }

    pub(super) fn is_live(&self, future: SlotFuture) -> bool {
        !self.tracked[usize::from(future.slot)].is_exact()
    }

    /// Requires `future`, now at `value`, to stay in `low..=high`.
    #[inline(always)]
    pub(super) fn confine(&mut self, future: SlotFuture, value: U256, low: U256, high: U256) {
        let (down, up) = (value - low, high - value);
        let (below, above) = if future.is_negated { (up, down) } else { (down, up) };
        let tracked = &mut self.tracked[usize::from(future.slot)];
        tracked.below = tracked.below.min(below);
        tracked.above = tracked.above.min(above);
        self.has_settled |= tracked.is_exact();
    }

    pub(super) fn make_exact(&mut self, future: SlotFuture) {
        self.confine(future, U256::ZERO, U256::ZERO, U256::ZERO);
    }

    pub(crate) fn make_all_exact(&mut self) {
        for tracked in &mut self.tracked {
            (tracked.below, tracked.above) = (U256::ZERO, U256::ZERO);
            self.has_settled = true;
        }
    }

    /// The positions among the run's reads of the slots that were tracked, exact by now or not.
    pub(crate) fn reads(&self) -> impl Iterator<Item = u32> {
        self.tracked.iter().map(|tracked| tracked.read as u32)
    }

    /// Gives the reads of tracked slots the ranges that the run so far needs.
    pub(crate) fn settle(&self, reads: &mut [Read]) {
        for tracked in &self.tracked {
            let (min, max) = (tracked.seen - tracked.below, tracked.seen + tracked.above);
            reads[tracked.read].range = (min != max).then_some(StateRange::Slot { min, max });
        }
    }
}
