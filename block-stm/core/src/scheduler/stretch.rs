//! The scheduler's steps for a committer that takes many runs at once.

use super::slot::{Incarnation, Status};
use super::{RunOf, Scheduler, Source};
use crate::host::{Block, Workers};
use crate::tuning::stretching::TAKEN_AT_ONCE;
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
        workers: Workers<'_>,
    ) -> Option<Taken<B>> {
        let slots = &self.slots[first..];
        let len = slots.iter().take(*lengths.end()).take_while(|it| it.seems_foldable()).count();
        if !lengths.contains(&len) {
            return None;
        }
        self.progress.set_folding(true);
        let mut parts: Vec<_> =
            slots[..len].chunks(TAKEN_AT_ONCE).map(|it| (it, Vec::new())).collect();
        workers.for_each(&mut parts, |(slots, part)| {
            part.reserve_exact(slots.len());
            part.extend(slots.iter().map_while(|slot| {
                let mut slot = slot.lock();
                let run = slot.run.take_if(|run| run.is_foldable())?;
                slot.set_status(Status::Committed);
                Some((run, slot.incarnation))
            }));
        });
        let (mut all, mut is_broken) = ((Vec::with_capacity(len), Vec::with_capacity(len)), false);
        for ((slots, part), start) in parts.into_iter().zip((first..).step_by(TAKEN_AT_ONCE)) {
            if is_broken {
                self.put_back(start, part.into_iter().map(|(run, _)| run));
            } else {
                // A run that was aborted since the hints were read ends the stretch.
                is_broken = part.len() < slots.len();
                all.extend(part);
            }
        }
        let (runs, incarnations) = all;
        (!runs.is_empty()).then_some(Taken { first, runs, incarnations })
    }

    /// Ends a stretch of which the first `kept` runs are done with. The others go back.
    pub(crate) fn end_stretch(&self, taken: Taken<B>, kept: usize) {
        let Taken { first, mut runs, .. } = taken;
        let next = first + kept;
        if kept < runs.len() {
            self.put_back(next, runs.drain(kept..));
        }
        if kept > 0 {
            self.spent.push(runs);
            self.note_taken(next - 1);
        }
        self.work.notify_one(|| self.has_work());
    }

    /// The runs are validated again, since they may have missed a wave.
    fn put_back(&self, first: usize, runs: impl Iterator<Item = RunOf<B>>) {
        for (slot, run) in self.slots[first..].iter().zip(runs) {
            let mut slot = slot.lock();
            slot.run = Some(run);
            slot.set_status(Status::Executed);
        }
        if let Source::Counters(counters) = &self.source {
            counters.validate_from(first);
        }
    }
}
