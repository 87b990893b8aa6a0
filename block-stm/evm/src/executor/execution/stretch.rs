//! The ledger's part in committing a stretch of runs.

use super::ledger::BlockLedger;
use super::prefetch;
use super::walk::{Correction, WalkContext, Walker};
use crate::Error;
use crate::machine::Effects;
use crate::policy::Included;
use crate::state::{Read, StateKey, StateValue, credited, rebase};
use alloy_primitives::map::AddressMap;
use block_stm::host::{ShardedLedger, Stretch, Workers};
use revm::state::EvmState;
use std::cmp::Reverse;

impl ShardedLedger<StateKey, StateValue> for BlockLedger<'_> {
    fn fold(&mut self, stretch: &mut Stretch<'_, StateKey, StateValue, Box<Effects>>) {
        let stock = self.stock.get();
        let may_stage = !stretch.workers().is_busy() && stock.evm.committed().has_empty_bundle();
        let (fold, beneath) = stock.evm.committed().layers();
        let stages = may_stage
            && fold.stages(stretch.first(), self.expected.saturating_sub(stretch.first()));
        fold.undelivered = Some(stretch.first());
        // All shards wait for one that is resizing its maps. So all resize in the same stretch,
        // whenever the transaction index has doubled.
        let grows = stretch.first() >= 2 * self.grown_at;
        if grows {
            self.grown_at = stretch.first();
        }
        let context = WalkContext {
            beneath,
            beneficiary: self.beneficiary,
            keeps_empty: self.keeps_empty,
            tracks_changed_slots: self.policy.tracks_changed_slots(),
        };
        let mut corrections: Vec<_> = fold.shards().map(|_| Vec::new()).collect();
        let mut histories = self.policy.conflicts().map(|it| it.shards(stretch.first()));
        let walkers = fold.shards().zip(&mut corrections).enumerate();
        let walkers = walkers.map(|(number, (shard, corrections))| {
            let histories = histories.as_mut().and_then(|(shards, it)| Some((shards.next()?, *it)));
            Walker { number, shard, histories, called: AddressMap::default(), corrections }
        });
        stretch.fold(self.receipts.jobs(), walkers, |mut walker, walk| {
            walker.begin(grows);
            if stages {
                walker.shard.stage();
            }
            prefetch::for_walk(
                walker.number,
                walk.runs().map(|(reads, effects)| (reads, &**effects)),
            );
            walk.while_holding(|tx, reads, effects| walker.fold(&context, tx, reads, effects));
        });
        drop(histories);
        if stages {
            fold.start_staging(stretch.workers());
        }
        self.policy.conflicts().into_iter().for_each(|conflicts| conflicts.collect());
        self.corrections.clear();
        self.corrections.extend(corrections.into_iter().flatten());
        self.corrections.sort_by_key(|&(tx, _)| Reverse(tx));
        let outputs = stretch.outputs().map(|effects| &**effects);
        prefetch::for_delivery(&self.transactions[stretch.first()..], outputs);
    }

    fn deliver(
        &mut self,
        index: usize,
        reads: &mut [Read],
        mut effects: Box<Effects>,
    ) -> Result<(), Error> {
        self.policy.conflicts().into_iter().for_each(|conflicts| conflicts.push_folded());
        self.policy.record(Included::new(index, reads, &effects))?;
        self.state().layers().0.undelivered = Some(index + 1);
        if let Some(mut report) = effects.report.take() {
            self.correct(index, &mut report, reads, &effects);
            self.state().report(report);
        }
        if effects.may_deposit {
            self.issue_receipt(index, &mut effects);
        } else {
            let stub = self.count_gas(index, &effects);
            self.receipts.push_due(stub, effects);
        }
        Ok(())
    }

    fn unfold(&mut self, tx: usize, workers: Workers<'_>) {
        let stock = self.stock.get();
        let (fold, _) = stock.evm.committed().layers();
        let mut histories = self.policy.conflicts().map(|conflicts| conflicts.shards(tx).0);
        let shards =
            fold.shards().map(|shard| (shard, histories.as_mut().and_then(Iterator::next)));
        workers.for_each(shards, |(shard, histories)| {
            shard.roll_back(tx);
            histories.into_iter().for_each(|histories| histories.roll_back(tx));
        });
    }
}

impl BlockLedger<'_> {
    /// Puts the values that commuted, and the beneficiary, into the report of a folded run.
    fn correct(
        &mut self,
        index: usize,
        report: &mut EvmState,
        reads: &mut [Read],
        effects: &Effects,
    ) {
        let (mut beneficiary, mut held) = (None, AddressMap::default());
        while let Some((_, correction)) = self.corrections.pop_if(|(tx, _)| *tx == index) {
            match correction {
                Correction::Read(position, value) => {
                    (reads[position].value, reads[position].rebased) = (value, true);
                }
                Correction::Account(address, info) if address == self.beneficiary => {
                    beneficiary = info
                }
                Correction::Account(address, info) => held.extend(info.map(|info| (address, info))),
            }
        }
        rebase(report, reads, &effects.changes, |address| {
            if address == self.beneficiary { beneficiary.clone() } else { held.remove(&address) }
        });
        if let Some(credit) = self.fee(effects) {
            report.insert(self.beneficiary, credited(beneficiary, &credit));
        }
    }
}
