//! The conflict rules for one storage slot.

use super::frontier::Frontier;
use crate::state::StateRange;
use alloy_primitives::U256;

/// What has happened to a slot in this block.
#[derive(Default)]
pub(super) struct SlotHistory {
    /// The last transaction that implies all changes but for `adds`.
    settled_by: Option<u32>,
    adds: Option<Box<Adds>>,
}

#[derive(Default)]
struct Adds {
    adders: Frontier,
    raised: U256,
    lowered: U256,
}

impl SlotHistory {
    pub(super) fn set_by(tx: u32) -> Self {
        Self { settled_by: Some(tx), adds: None }
    }

    pub(super) fn add(&mut self, tx: u32, before: U256, after: U256) {
        let adds = self.adds.get_or_insert_default();
        adds.adders.push(tx);
        // The two may have been seen on stale state. Their difference holds, as a signed number.
        let delta = after.wrapping_sub(before);
        if delta.bit(U256::BITS - 1) {
            adds.lowered = adds.lowered.saturating_add(delta.wrapping_neg());
        } else {
            adds.raised = adds.raised.saturating_add(delta);
        }
    }

    /// `changes_it` says whether the reader also changes the slot.
    pub(super) fn read(
        &mut self,
        tx: u32,
        value: U256,
        range: Option<&StateRange>,
        changes_it: impl FnOnce() -> bool,
        mut depend: impl FnMut(u32),
    ) {
        self.settled_by.into_iter().for_each(&mut depend);
        let Some(adds) = &self.adds else { return };
        // Any subset of the adds leaves a value between these two.
        let extremes = value.checked_sub(adds.raised).zip(value.checked_add(adds.lowered));
        let holds_throughout = matches!((range, extremes),
            (Some(StateRange::Slot { min, max }), Some((low, high))) if *min <= low && high <= *max);
        if !holds_throughout && adds.adders.join(changes_it, depend) {
            *self = Self::set_by(tx);
        }
    }
}
