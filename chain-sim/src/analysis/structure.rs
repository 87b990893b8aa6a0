//! What a block and its parent state alone decide: the graph, its limit, and what sets that.

use super::{commuted::Commuted, hot::HotSpots, key::Key, text::printable};
use crate::chain::dag::{Dag, Link, Path};
use alloy_consensus::Transaction;
use alloy_primitives::{Address, B256, Bytes};
use block_stm_evm::{Overlap, RecoveredBlock, Schedule};
use serde::Serialize;
use std::collections::BTreeSet;

#[derive(Debug, Serialize)]
pub(super) struct Structure {
    pub(super) hash: B256,
    extra_data: Bytes,
    /// Of the schedule, which leaves out those that others imply.
    pub(super) edges: usize,
    /// The transactions that have no edge.
    pub(super) independent: usize,
    pub(super) max_speedup: f64,
    pub(super) critical_path: Path,
    #[serde(flatten)]
    pub(super) hot: HotSpots,
    pub(super) commuted: Commuted,
    #[serde(skip)]
    pub(super) schedule: Schedule,
    /// Its causes are positions in `keys`.
    #[serde(skip)]
    pub(super) dag: Dag,
    #[serde(skip)]
    keys: Vec<Key>,
    /// Each transaction's hash, and its recipient unless it creates a contract.
    #[serde(skip)]
    pub(super) transactions: Vec<(B256, Option<Address>)>,
}

impl Structure {
    pub(super) fn new(block: &RecoveredBlock, schedule: Schedule, overlaps: &[Overlap]) -> Self {
        let waits = || overlaps.iter().filter(|overlap| overlap.commutes.is_none());
        let keys = Vec::from_iter(BTreeSet::from_iter(waits().map(|it| Key::from(it.key))));
        let links = waits().map(|overlap| {
            let cause = keys.partition_point(|key| *key < overlap.key.into());
            Link { tx: overlap.tx, on: overlap.earlier, cause }
        });
        let dag = Dag::new(schedule.gas().to_vec(), links);
        let critical_path = dag.longest(|_| true);
        let linked = BTreeSet::from_iter(dag.links().iter().flat_map(|link| [link.on, link.tx]));
        let transactions = &block.body.transactions;
        Self {
            hash: schedule.block_hash(),
            extra_data: block.header.extra_data.clone(),
            edges: (0..transactions.len()).map(|tx| schedule.dependencies(tx).len()).sum(),
            independent: transactions.len() - linked.len(),
            max_speedup: dag.speedup(critical_path.gas),
            hot: HotSpots::new(&dag, &critical_path, &keys),
            commuted: Commuted::new(&dag.gas, overlaps),
            transactions: transactions.iter().map(|tx| (*tx.tx_hash(), tx.to())).collect(),
            critical_path,
            schedule,
            dag,
            keys,
        }
    }

    /// Why `tx` waits for `on`.
    pub(super) fn keys_between(&self, on: u32, tx: u32) -> impl ExactSizeIterator<Item = Key> {
        self.dag.between(on, tx).iter().map(|link| self.keys[link.cause])
    }

    /// The header's extra data: as text if it is that, and otherwise in hex.
    pub(super) fn extra_data(&self) -> String {
        str::from_utf8(&self.extra_data).map_or_else(|_| self.extra_data.to_string(), printable)
    }
}
