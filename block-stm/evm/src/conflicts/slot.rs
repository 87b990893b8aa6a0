//! The conflict rules for one storage slot.

use super::frontier::{Frontier, Tails};
use crate::state::StateRange;
use alloy_primitives::U256;

/// What has happened to a slot in this block.
#[derive(Clone, Copy, Default)]
pub(super) struct SlotHistory {
    /// The last transaction that implies all changes but for `adds`.
    settled_by: Option<u32>,
    /// A position in the shard's list of `Adds`, whose entries never change.
    adds: Option<u32>,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Adds {
    adders: Frontier,
    raised: U256,
    lowered: U256,
}

impl SlotHistory {
    pub(super) fn set_by(tx: u32) -> Self {
        Self { settled_by: Some(tx), adds: None }
    }

    /// `delta` is a signed number.
    pub(super) fn add(&mut self, tx: u32, delta: U256, list: &mut Vec<Adds>, tails: &mut Tails) {
        let earlier = self.adds.replace(list.len() as u32);
        let adds = list.push_mut(earlier.map(|at| list[at as usize]).unwrap_or_default());
        adds.adders.push(tx, tails);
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
        (list, tails): (&[Adds], &Tails),
        changes_it: impl FnOnce() -> bool,
        mut depend: impl FnMut(u32),
    ) {
        self.settled_by.into_iter().for_each(&mut depend);
        let Some(adds) = self.adds.map(|at| &list[at as usize]) else { return };
        // Any subset of the adds leaves a value between these two.
        let extremes = value.checked_sub(adds.raised).zip(value.checked_add(adds.lowered));
        let holds_throughout = matches!((range, extremes),
            (Some(StateRange::Slot { min, max }), Some((low, high))) if *min <= low && high <= *max);
        if !holds_throughout && adds.adders.join(tails, changes_it, depend) {
            *self = Self::set_by(tx);
        }
    }
}
