//! The scheduler's steps for a committer that takes the incarnations of many transactions at once.

use super::Scheduler;
use super::status::Status;
use crate::host::{Block, IncarnationOf, Workers};
use std::ops::RangeInclusive;

/// The incarnations of the transactions from `first` on.
pub(crate) struct TakenStretch<B: Block> {
    pub(crate) first: usize,
    pub(crate) incarnations: Vec<IncarnationOf<B>>,
}

impl<B: Block> Scheduler<'_, B> {
    /// Whether an incarnation of `tx` that ends now is worth preparing for a stretch.
    pub(crate) fn may_join_stretch(&self, tx: usize) -> bool {
        self.setup.is_sharded
            && self.tuner().prepares_for_stretch(tx.saturating_sub(self.progress.commit_idx()))
    }

    /// Takes the incarnations from `first` on that can be folded, if their number is among `lengths`.
    /// The stretch must be given to `end_stretch`.
    pub(crate) fn try_take_stretch(
        &self,
        first: usize,
        lengths: RangeInclusive<usize>,
        workers: Workers<'_>,
    ) -> Option<TakenStretch<B>> {
        let slots = &self.slots[first..];
        let len = slots.iter().take(*lengths.end()).take_while(|it| it.seems_foldable()).count();
        if !lengths.contains(&len) {
            return None;
        }
        self.progress.set_folding(true);
        let per_job = self.tuner().taken_per_job();
        let mut parts: Vec<_> = slots[..len].chunks(per_job).map(|it| (it, Vec::new())).collect();
        workers.for_each(&mut parts, |(slots, part)| {
            part.reserve_exact(slots.len());
            part.extend(slots.iter().map_while(|slot| {
                let mut slot = slot.lock();
                let incarnation = slot.incarnation.take_if(|it| it.is_foldable())?;
                slot.set_status(Status::Taken);
                Some(incarnation)
            }));
        });
        let (mut incarnations, mut has_gap) = (Vec::with_capacity(len), false);
        for ((slots, part), start) in parts.into_iter().zip((first..).step_by(per_job)) {
            if has_gap {
                self.put_back(start, part);
            } else {
                // An incarnation that was aborted since the hints were read ends the stretch.
                has_gap = part.len() < slots.len();
                incarnations.extend(part);
            }
        }
        (!incarnations.is_empty()).then_some(TakenStretch { first, incarnations })
    }

    /// Ends a stretch of which the first `decided` transactions are final. The others go back.
    pub(crate) fn end_stretch(&self, stretch: TakenStretch<B>, decided: usize) {
        let TakenStretch { first, mut incarnations } = stretch;
        if decided < incarnations.len() {
            self.put_back(first + decided, incarnations.drain(decided..));
        }
        if decided > 0 {
            self.garbage.push(incarnations);
            self.advance_commit_idx(first + decided);
        }
        self.offer_work();
    }

    /// Starts a wave over the incarnations, since they may have missed one.
    fn put_back(&self, first: usize, incarnations: impl IntoIterator<Item = IncarnationOf<B>>) {
        for (slot, incarnation) in self.slots[first..].iter().zip(incarnations) {
            let mut slot = slot.lock();
            slot.incarnation = Some(incarnation);
            slot.set_status(Status::Executed);
        }
        self.start_wave(first);
    }
}
