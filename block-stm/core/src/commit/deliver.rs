//! The committer's steps for a stretch: take it, have the shards fold it, and deliver what held.

use super::{Committer, LedgerOf, stretch::Stretch, verdict_on};
use crate::host::{Admission, Block, Ledger, ShardedLedger, Workers};
use crate::scheduler::Taken;
use crate::{Value, timeline::Activity};

/// A stretch that the shards have checked and applied.
pub(crate) struct Folded<B: Block> {
    taken: Taken<B>,
    /// How many of its runs hold.
    held: usize,
}

impl<B: Block> Committer<'_, B> {
    /// Takes the next runs, if enough of them are ready. They must be folded and delivered.
    pub(crate) fn claim_stretch(&self, workers: Workers<'_>) -> Option<Taken<B>> {
        let is_possible = self.scheduler.settings.is_sharded && self.cut_at != Some(self.next);
        is_possible
            .then(|| self.scheduler.take_stretch(self.next, self.stretching.lengths(), workers))?
    }

    pub(crate) fn fold(
        &mut self,
        ledger: &mut impl LedgerOf<B>,
        taken: Taken<B>,
        workers: Workers<'_>,
    ) -> Folded<B> {
        let mut stretch = Stretch::new(taken.first, &taken.runs, workers);
        sharded(ledger).fold(&mut stretch);
        Folded { held: stretch.held(), taken }
    }

    /// Makes the runs that held final, as far as the ledger admits them, and takes back the rest.
    pub(crate) fn deliver<L: LedgerOf<B>>(
        &mut self,
        ledger: &mut L,
        folded: Folded<B>,
        workers: Workers<'_>,
    ) -> Result<(), L::Error> {
        let Folded { mut taken, held } = folded;
        let mut admission = Admission::Include;
        for (run, &incarnation) in taken.runs[..held].iter_mut().zip(&taken.incarnations) {
            let (tx, start) = (self.next, self.clock.now());
            admission = ledger.admit(tx)?;
            if admission != Admission::Include {
                break;
            }
            let output = run.output.take().expect("a run that holds has an output");
            sharded(ledger).deliver(tx, &mut run.reads, output)?;
            self.stats.timeline.extend(self.clock.span(start, tx, Activity::Commit));
            self.advance(verdict_on(incarnation));
        }
        let (next, delivered) = (self.next, self.next - taken.first);
        self.stats.validations += delivered as u64;
        self.stats.speculative_commits += delivered as u64;
        self.stats.folded_commits += delivered as u64;
        if delivered > 0 {
            self.withheld.hand_over(&self.scheduler.memory);
        }
        self.stretching.note_held(delivered);
        if delivered < taken.runs.len() {
            sharded(ledger).unfold(next, workers);
            self.stretching.note_stale();
            self.cut_at = Some(next);
        }
        if admission == Admission::Include {
            self.scheduler.end_stretch(taken, delivered);
        } else {
            self.scheduler.end_stretch(taken, delivered + 1);
            self.leave_out(next, true, admission);
        }
        Ok(())
    }
}

fn sharded<K, V: Value, L: Ledger<K, V>>(
    ledger: &mut L,
) -> &mut dyn ShardedLedger<K, V, Output = L::Output, Error = L::Error> {
    ledger.sharded().expect("a ledger that is sharded stays so")
}
