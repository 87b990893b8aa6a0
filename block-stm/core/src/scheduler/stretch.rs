//! The scheduler's steps for a committer that takes many runs at once.

use super::slot::{Incarnation, Status};
use super::{RunOf, Scheduler, Source};
use crate::host::Block;
use std::ops::RangeInclusive;

/// The runs of the next transactions, out of every other thread's reach.
pub(crate) struct Taken<B: Block> {
    pub(crate) first: usize,
    pub(crate) runs: Vec<RunOf<B>>,
    pub(crate) incarnations: Vec<Incarnation>,
}

impl<B: Block> Scheduler<'_, B> {
    /// Takes the runs from `first` on that can be folded, if their number is among `lengths`.
    pub(crate) fn take_stretch(
        &self,
        first: usize,
        lengths: RangeInclusive<usize>,
    ) -> Option<Taken<B>> {
        let slots = &self.slots[first..];
        let len = slots.iter().take(*lengths.end()).take_while(|it| it.seems_foldable()).count();
        if !lengths.contains(&len) {
            return None;
        }
        let (mut runs, mut incarnations) = (Vec::with_capacity(len), Vec::with_capacity(len));
        for slot in &slots[..len] {
            let mut slot = slot.lock();
            let Some(run) = slot.run.take_if(|run| run.is_foldable()) else { break };
            slot.set_status(Status::Committed);
            runs.push(run);
            incarnations.push(slot.incarnation);
        }
        (!runs.is_empty()).then_some(Taken { first, runs, incarnations })
    }

    /// Ends a stretch of which the first `kept` runs are done with. The others go back to their
    /// slots, and are validated again, since they may have missed a wave.
    pub(crate) fn end_stretch(&self, taken: Taken<B>, kept: usize) {
        let Taken { first, mut runs, .. } = taken;
        let (next, is_cut) = (first + kept, kept < runs.len());
        for (slot, run) in self.slots[next..].iter().zip(runs.drain(kept..)) {
            let mut slot = slot.lock();
            slot.run = Some(run);
            slot.set_status(Status::Executed);
        }
        if let (true, Source::Counters(counters)) = (is_cut, &self.source) {
            counters.validate_from(next);
        }
        if kept > 0 {
            self.spent.push(runs);
            self.note_taken(next - 1);
        }
        self.work.notify_one(|| self.has_work());
    }
}
