//! The conflicts that cost nothing, because their changes commute.

use super::key::Key;
use crate::chain::dag::{Dag, Link};
use block_stm_evm::{Commutes, Overlap};
use serde::Serialize;
use std::{cmp::Reverse, collections::BTreeMap};

/// The keys that are named for each kind.
const KEYS: usize = 3;
/// Their positions are the causes of the links that commute; a real dependency has the next one.
const KINDS: [Commutes; 4] =
    [Commutes::Fee, Commutes::Nonce, Commutes::Balance, Commutes::LazySlot];

#[derive(Debug, Serialize)]
pub(super) struct Commuted {
    pub(super) fees: Removed,
    pub(super) nonces: Removed,
    pub(super) balances: Removed,
    pub(super) lazy_slots: Removed,
    /// The limit if all of these had to wait.
    pub(super) max_speedup_if_kept: f64,
}

/// The conflicts of one kind.
#[derive(Debug, Serialize)]
pub(super) struct Removed {
    pub(super) conflicts: usize,
    /// The limit if these alone had to wait.
    pub(super) max_speedup_if_kept: f64,
    /// The keys with the most of them.
    pub(super) keys: Vec<BusyKey>,
}

#[derive(Debug, Serialize)]
pub(super) struct BusyKey {
    #[serde(flatten)]
    pub(super) key: Key,
    pub(super) conflicts: usize,
}

impl Commuted {
    pub(super) fn new(gas: &[u64], overlaps: &[Overlap]) -> Self {
        let kind_of = |overlap: &Overlap| {
            KINDS.iter().take_while(|&&kind| overlap.commutes != Some(kind)).count()
        };
        let links =
            overlaps.iter().map(|it| Link { tx: it.tx, on: it.earlier, cause: kind_of(it) });
        let dag = Dag::new(gas.to_vec(), links);
        let removed = |kind: usize| {
            let mut counts = BTreeMap::<Key, usize>::new();
            for overlap in overlaps.iter().filter(|overlap| kind_of(overlap) == kind) {
                *counts.entry(overlap.key.into()).or_default() += 1;
            }
            let conflicts = counts.values().sum();
            let keys = counts.into_iter().map(|(key, conflicts)| BusyKey { key, conflicts });
            let mut keys = Vec::from_iter(keys);
            keys.sort_by_key(|key| Reverse(key.conflicts));
            keys.truncate(KEYS);
            keys.shrink_to_fit();
            let path = dag.longest(|cause| cause == kind || cause == KINDS.len());
            Removed { conflicts, max_speedup_if_kept: dag.speedup(path.gas), keys }
        };
        let [fees, nonces, balances, lazy_slots] = std::array::from_fn(removed);
        let max_speedup_if_kept = dag.speedup(dag.longest(|_| true).gas);
        Self { fees, nonces, balances, lazy_slots, max_speedup_if_kept }
    }

    pub(super) fn conflicts(&self) -> usize {
        let kinds = [&self.fees, &self.nonces, &self.balances, &self.lazy_slots];
        kinds.iter().map(|kind| kind.conflicts).sum()
    }
}
