//! Schedules: a block's happens-before graph, how it is derived, stored and checked.
//!
//! `docs/schedules.md` specifies the formats and the conflict rules of each version.

mod ancestors;
mod auditor;
mod binary;
mod explainer;
mod json;
mod lists;
mod recorder;

use crate::error::ScheduleError;
use crate::tuning::{COMMIT_GAS, work};
use crate::{RecoveredBlock, machine::MAX_LAZY_SLOTS};
use alloy_primitives::B256;
pub(crate) use auditor::Auditor;
use block_stm::Graph;
pub(crate) use explainer::Explainer;
pub use explainer::{Commutes, Overlap};
use lists::Lists;
pub(crate) use recorder::Recorder;

/// The version of the formats and of the conflict rules that is written.
const VERSION: u64 = 1;

/// For each transaction of a block, the earlier ones that it must wait for, and its gas.
///
/// It is a function of the block and its parent state. Every edge points to an earlier transaction,
/// so there are no cycles.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Schedule {
    block_hash: B256,
    dependencies: Lists,
    gas: Vec<u64>,
    lazy_slots: Lists,
}

impl Schedule {
    /// A schedule from each transaction's dependencies, in any order, and its gas. It has no
    /// lazy slots.
    pub fn new(
        block_hash: B256,
        transactions: impl IntoIterator<Item = (Vec<u32>, u64)>,
    ) -> Result<Self, ScheduleError> {
        let mut schedule = Self { block_hash, ..Self::default() };
        for (tx, (mut dependencies, gas)) in transactions.into_iter().enumerate() {
            dependencies.sort_unstable();
            dependencies.dedup();
            if let Some(&last) = dependencies.last().filter(|&&last| last as usize >= tx) {
                return Err(ScheduleError::ForwardEdge { tx, dependency: last.into() });
            }
            schedule.push(dependencies, gas, []);
        }
        Ok(schedule)
    }

    /// Replaces each transaction's [lazy slots](Self::lazy_slots).
    pub fn with_lazy_slots(
        mut self,
        lists: impl IntoIterator<Item = Vec<u32>>,
    ) -> Result<Self, ScheduleError> {
        self.lazy_slots = Lists::default();
        let mut count = 0;
        for mut positions in lists {
            positions.sort_unstable();
            positions.dedup();
            check_lazy_count(count, positions.len() as u64)?;
            self.lazy_slots.push(positions);
            count += 1;
        }
        check_length(count as u64, self.transactions())?;
        Ok(self)
    }

    /// The hash of the block that it is for.
    pub fn block_hash(&self) -> B256 {
        self.block_hash
    }

    /// How many transactions it covers.
    pub fn transactions(&self) -> usize {
        self.gas.len()
    }

    /// What transaction `tx` waits for, in ascending order. Panics if there is no such transaction.
    pub fn dependencies(&self, tx: usize) -> &[u32] {
        self.dependencies.get(tx)
    }

    /// The slots that `tx` only adds to or compares, as ascending positions among the slots that it
    /// loads. Panics if there is no such transaction.
    pub fn lazy_slots(&self, tx: usize) -> &[u32] {
        self.lazy_slots.get(tx)
    }

    /// The gas that each transaction used. It only sets the order of ready transactions, and a
    /// validator does not check it.
    pub fn gas(&self) -> &[u64] {
        &self.gas
    }

    /// Appends a transaction whose dependencies are known to ascend and to lie before it.
    fn push(
        &mut self,
        dependencies: impl IntoIterator<Item = u32>,
        gas: u64,
        lazy_slots: impl IntoIterator<Item = u32>,
    ) {
        self.dependencies.push(dependencies);
        self.gas.push(gas);
        self.lazy_slots.push(lazy_slots);
    }

    pub(crate) fn graph_for(&self, block: &RecoveredBlock) -> Result<Graph, ScheduleError> {
        let (found, expected) = (self.block_hash, block.header.hash_slow());
        if found != expected {
            return Err(ScheduleError::WrongBlock { found, expected });
        }
        let list = &block.body.transactions;
        self.graph(list.len(), |tx, gas| work(list[tx].inner(), gas))
    }

    /// `work` gives the cost of a transaction that uses the given gas.
    pub(crate) fn graph(
        &self,
        transactions: usize,
        work: impl Fn(usize, u64) -> u64,
    ) -> Result<Graph, ScheduleError> {
        check_length(self.transactions() as u64, transactions)?;
        let graph = Graph::new(
            transactions,
            |tx| self.dependencies(tx),
            |tx| work(tx, self.gas[tx]),
            COMMIT_GAS,
        );
        graph.map_err(|edge| ScheduleError::ForwardEdge {
            tx: edge.tx,
            dependency: edge.predecessor.into(),
        })
    }
}

fn check_length(found: u64, expected: usize) -> Result<(), ScheduleError> {
    if found == expected as u64 {
        Ok(())
    } else {
        Err(ScheduleError::WrongLength { found, expected })
    }
}

fn check_lazy_count(tx: usize, count: u64) -> Result<(), ScheduleError> {
    if count > MAX_LAZY_SLOTS as u64 {
        let cause = format!("transaction {tx} has more than {MAX_LAZY_SLOTS} lazy slots");
        return Err(ScheduleError::Malformed(cause));
    }
    Ok(())
}

fn check_version(version: u64) -> Result<(), ScheduleError> {
    if version == VERSION { Ok(()) } else { Err(ScheduleError::UnknownVersion(version)) }
}
