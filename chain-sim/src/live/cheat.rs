//! Ways to falsify a block, and the one reason for which each must be refused.
//!
//! All else about a forgery is sound: its hashes are made anew, so that only execution or the check of
//! the schedule can find it out.

use super::wire::Wire;
use crate::{chain::blockchain::Blockchain, files::schedules::Format, runner};
use alloy_consensus::proofs::calculate_transaction_root;
use alloy_primitives::map::AddressMap;
use block_stm_evm::{
    Error, Executor, InvalidBlock, Mined, RecoveredBlock, Schedule, ScheduleError,
    verify::Violation,
};
use revm::{context::result::InvalidTransaction, database::WrapDatabaseRef};
use serde::Serialize;
use serde_json::json;
use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Cheat {
    MissingEdge,
    Cycle,
    WrongStateRoot,
    ReorderedTransaction,
    InvalidTransaction,
}

impl Cheat {
    pub(super) const ALL: [Self; 5] = [
        Self::MissingEdge,
        Self::Cycle,
        Self::WrongStateRoot,
        Self::ReorderedTransaction,
        Self::InvalidTransaction,
    ];
}

impl fmt::Display for Cheat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Forgery {
    pub(super) cheat: Cheat,
    /// The transaction that a refusal must name, if it names any.
    pub(super) at: usize,
}

impl Forgery {
    pub(super) fn is_exposed_by(self, error: &Error) -> bool {
        use InvalidTransaction::{NonceTooHigh, NonceTooLow};
        match (self.cheat, error) {
            (Cheat::MissingEdge, Error::BadSchedule(ScheduleError::MissingEdge { tx, .. }))
            | (Cheat::Cycle, Error::BadSchedule(ScheduleError::ForwardEdge { tx, .. })) => {
                *tx == self.at
            }
            (cheat, Error::InvalidBlock(InvalidBlock::Transaction { index, reason })) => {
                *index == self.at
                    && matches!(
                        (cheat, reason),
                        (Cheat::ReorderedTransaction, NonceTooHigh { .. })
                            | (Cheat::InvalidTransaction, NonceTooLow { .. })
                    )
            }
            (Cheat::WrongStateRoot, Error::InvalidBlock(InvalidBlock::Header(violation))) => {
                matches!(violation, Violation::WrongHash { field: "state root", .. })
            }
            _ => false,
        }
    }
}

/// `None` if the block has nothing to commit this cheat on.
pub(super) fn forge(
    cheat: Cheat,
    parent: &Blockchain,
    executor: &mut Executor,
    honest: &Mined,
) -> Result<Option<(Forgery, Wire)>, Error> {
    let mut block = honest.block.clone();
    let txs = &mut block.body.transactions;
    let forged = match cheat {
        Cheat::MissingEdge => drop_edge(parent, executor, &block)?,
        Cheat::Cycle => close_cycle(&block, &honest.schedule),
        Cheat::WrongStateRoot => {
            block.header.state_root = parent.head().state_root ^ block.header.parent_hash;
            Some((0, reseal(block)?))
        }
        Cheat::ReorderedTransaction => {
            let mut seen = AddressMap::default();
            let mut indexed = txs.iter().enumerate();
            let pair = indexed.find_map(|(i, tx)| Some((seen.insert(tx.signer(), i)?, i)));
            let Some((earlier, later)) = pair else { return Ok(None) };
            txs.swap(earlier, later);
            Some((earlier, reseal(block)?))
        }
        Cheat::InvalidTransaction => {
            let Some(first) = txs.first().cloned() else { return Ok(None) };
            txs.push(first);
            Some((txs.len() - 1, reseal(block)?))
        }
    };
    Ok(forged.map(|(at, wire)| (Forgery { cheat, at }, wire)))
}

/// Gives a changed block its transactions root, and a schedule that no edge can be missing from.
fn reseal(mut block: RecoveredBlock) -> Result<Wire, Error> {
    block.header.transactions_root = calculate_transaction_root(&block.body.transactions);
    Ok(Wire::new(&block, &runner::serial(&block)?, Format::Bin))
}

/// Drops the last edge of the last transaction that has one, which no path can stand in for.
fn drop_edge(
    parent: &Blockchain,
    executor: &mut Executor,
    block: &RecoveredBlock,
) -> Result<Option<(usize, Wire)>, Error> {
    // A derived schedule has no edge to spare, and without lazy slots most blocks have some edge.
    let world = parent.world();
    executor.set_lazy_storage(false);
    let open = || Ok(WrapDatabaseRef(world));
    let derived = executor.schedule(parent.chain(), &mut world.state(), open, block);
    executor.set_lazy_storage(true);
    let (_, schedule) = derived?;

    let mut edges = edges(&schedule);
    let Some(tx) = edges.iter().rposition(|list| !list.is_empty()) else { return Ok(None) };
    edges[tx].pop();
    let rows = edges.into_iter().zip(schedule.gas().iter().copied());
    Ok(Some((tx, Wire::new(block, &Schedule::new(schedule.block_hash(), rows)?, Format::Bin))))
}

/// Makes the first and the last transaction wait for each other, which only JSON can express.
fn close_cycle(block: &RecoveredBlock, schedule: &Schedule) -> Option<(usize, Wire)> {
    let mut edges = edges(schedule);
    let last = edges.len().checked_sub(1).filter(|&last| last > 0)?;
    edges[0].push(last as u32);
    edges[last].push(0);
    let mut forged: serde_json::Value = serde_json::from_str(&schedule.to_json()).ok()?;
    forged["deps"] = json!(edges);
    let (rlp, schedule) = (alloy_rlp::encode(block), forged.to_string().into_bytes());
    Some((0, Wire { rlp, format: Format::Json, schedule }))
}

fn edges(schedule: &Schedule) -> Vec<Vec<u32>> {
    (0..schedule.transactions()).map(|tx| schedule.dependencies(tx).to_vec()).collect()
}
