//! Applies the commit rule to the incarnations of many transactions at once, each shard of keys on
//! its own thread.
//!
//! A shard walks the incarnations in order. It checks an incarnation's reads of its keys, applies
//! the changes to them, and stops at the first read that does not hold. Let `k` be the lowest
//! transaction at which any shard stopped. By induction over the transactions before `k`, every
//! shard showed each of them the values that the earlier ones leave, and so they are all final. What
//! a shard did from `k` on rests on an incarnation that may be wrong, and is taken back.

use crate::access::{IncarnationNumber, Value};
use crate::host::{Admission, Block, Ledger, LedgerOf, ShardedLedger, Stretch, Workers};
use crate::scheduler::TakenStretch;

/// A stretch that the shards have checked and applied.
pub(crate) struct FoldedStretch<B: Block> {
    pub(super) taken: TakenStretch<B>,
    /// How many of its incarnations are final.
    held: usize,
}

pub(super) fn fold<B: Block>(
    ledger: &mut impl LedgerOf<B>,
    taken: TakenStretch<B>,
    workers: Workers<'_>,
) -> FoldedStretch<B> {
    let mut stretch = Stretch::new(taken.first, &taken.incarnations, workers);
    sharded(ledger).fold(&mut stretch);
    FoldedStretch { held: stretch.held(), taken }
}

impl<B: Block> FoldedStretch<B> {
    /// Delivers the final incarnations in order, as long as the ledger includes them, and takes back
    /// the rest. `on_delivered` is called after each. Returns the ledger's last admission.
    pub(super) fn deliver<L: LedgerOf<B>>(
        &mut self,
        ledger: &mut L,
        workers: Workers<'_>,
        mut on_delivered: impl FnMut(IncarnationNumber),
    ) -> Result<Admission, L::Error> {
        let TakenStretch { first, incarnations } = &mut self.taken;
        let (mut next, mut admission) = (*first, Admission::Include);
        for incarnation in &mut incarnations[..self.held] {
            admission = ledger.admit(next)?;
            if admission != Admission::Include {
                break;
            }
            let output = incarnation.output.take().expect("a final incarnation has an output");
            sharded(ledger).deliver(next, &mut incarnation.read_set, output)?;
            on_delivered(incarnation.number);
            next += 1;
        }
        if next < *first + incarnations.len() {
            sharded(ledger).unfold(next, workers);
        }
        Ok(admission)
    }
}

fn sharded<K, V: Value, L: Ledger<K, V>>(
    ledger: &mut L,
) -> &mut dyn ShardedLedger<K, V, Output = L::Output, Error = L::Error> {
    ledger.sharded().expect("a ledger that is sharded stays so")
}
