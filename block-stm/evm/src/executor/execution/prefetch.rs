//! Loads what a shard, or the ordered step, is about to need of a stretch's runs, which other cores
//! have made.
//!
//! Working on a run follows three pointers in a row, and so waits for three cache misses. These
//! short loops follow one pointer of many runs, whose misses then overlap.

use crate::RecoveredTx;
use crate::machine::{Access, Effects};
use crate::state::{Effect, Read, StateValue};
use alloy_consensus::Transaction;
use std::hint::black_box;

pub(super) fn for_walk<'a>(
    shard: usize,
    runs: impl Iterator<Item = (&'a [Read], &'a Effects)> + Clone,
) {
    for (_, effects) in runs.clone() {
        black_box((
            effects.plan.shards,
            effects.changes.accounts.len(),
            effects.fee,
            effects.report.is_some(),
        ));
    }
    runs.clone().for_each(|(_, effects)| effects.plan.prefetch());
    for (reads, effects) in runs {
        for access in effects.plan.of(shard) {
            match access {
                Access::Read(position) => read(&reads[position as usize]),
                Access::Account(account) | Access::Slot { account, .. } => {
                    let change = &effects.changes.accounts[account as usize];
                    let adds = matches!(change.effect, Effect::Add(_));
                    black_box((
                        change.address[0],
                        change.before.is_some(),
                        adds,
                        change.slots.start,
                    ));
                }
                Access::Call { read, .. } => _ = black_box(reads[read as usize].key),
                Access::Fee => {}
            }
        }
    }
}

/// `runs` are those of the first `transactions`.
pub(super) fn for_delivery<'a>(
    transactions: &[RecoveredTx],
    runs: impl Iterator<Item = &'a Effects>,
) {
    for (tx, effects) in transactions.iter().zip(runs) {
        let Effects { result, report, may_deposit, tracked, .. } = effects;
        black_box((tx.gas_limit(), result.gas().tx_gas_used()));
        black_box((report.is_some(), *may_deposit, tracked.len()));
    }
}

fn read(read: &Read) {
    black_box((read.key, read.range.is_some(), read.is_from_base()));
    if let StateValue::Account(account) = &read.value {
        black_box(
            account.info.as_ref().map(|info| (info.balance.as_limbs()[0], info.code_hash[31])),
        );
    }
}
