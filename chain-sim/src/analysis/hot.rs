//! The keys and the contracts that are most in the way.

use super::{
    key::Key,
    ranking::{Ranking, rank},
};
use crate::chain::dag::{Dag, Link, Path};
use alloy_primitives::Address;
use serde::Serialize;
use std::{cmp::Reverse, collections::BTreeSet};

/// How many are listed for their gain, and how many for their part in the critical path.
const KEYS: usize = 8;
const CONTRACTS: usize = 4;

/// A key or a contract, and what the block would gain if no transaction waited because of it.
#[derive(Debug, Serialize)]
pub(super) struct Hot<T> {
    #[serde(flatten)]
    pub(super) cause: T,
    pub(super) max_speedup_without: f64,
    /// That, over the block's present limit.
    pub(super) gain: f64,
    /// The others that cause one of its steps on the critical path too.
    pub(super) shared_with: Vec<T>,
    /// The limit if those went as well.
    pub(super) max_speedup_without_all: f64,
    /// The pairs of transactions that it orders, and how many of them are on the critical path.
    pub(super) dependencies: usize,
    pub(super) critical: usize,
    pub(super) txs: Vec<u32>,
}

/// An account with all of its storage.
#[derive(Clone, Copy, Debug, Serialize)]
pub(super) struct Contract {
    pub(super) address: Address,
}

#[derive(Debug, Serialize)]
pub(super) struct HotSpots {
    pub(super) hot_keys: Vec<Hot<Key>>,
    pub(super) hot_contracts: Vec<Hot<Contract>>,
    /// If not, the figures hold, but something that is not listed may gain more.
    pub(super) ranking_complete: bool,
}

impl HotSpots {
    /// The causes of `dag` are positions in `keys`, which are sorted.
    pub(super) fn new(dag: &Dag, critical: &Path, keys: &[Key]) -> Self {
        let first_of_contract = |link: &Link| {
            let cause = keys.partition_point(|key| key.address < keys[link.cause].address);
            Link { cause, ..*link }
        };
        let by_contract = Dag::new(dag.gas.clone(), dag.links().iter().map(first_of_contract));
        let contracts = Vec::from_iter(keys.iter().map(|key| Contract { address: key.address }));
        let (hot_keys, all_keys) = hottest(dag, critical, keys, KEYS);
        let (hot_contracts, all_contracts) = hottest(&by_contract, critical, &contracts, CONTRACTS);
        Self { hot_keys, hot_contracts, ranking_complete: all_keys && all_contracts }
    }
}

/// The best causes by their gain, and whether that ranking is complete. Those with the most of the
/// critical path join them, since causes that share their steps gain nothing one at a time.
fn hottest<T: Copy>(dag: &Dag, critical: &Path, causes: &[T], count: usize) -> (Vec<Hot<T>>, bool) {
    let Ranking { best, is_complete } = rank(dag, critical, count);
    // The gas of the critical path that waits for a cause, and its links.
    let mut weights = vec![(0, 0); causes.len()];
    dag.links().iter().for_each(|link| weights[link.cause].1 += 1);
    for link in dag.steps(critical).flatten() {
        weights[link.cause].0 += dag.gas[link.tx as usize];
    }
    let mut heaviest = Vec::from_iter((0..causes.len()).filter(|&cause| weights[cause].1 > 0));
    heaviest.sort_by_key(|&cause| Reverse(weights[cause]));
    heaviest.truncate(count);
    let listed = BTreeSet::from_iter(best.into_iter().map(|(cause, _)| cause).chain(heaviest));
    let mut hot = Vec::from_iter(listed.into_iter().map(|it| describe(dag, critical, causes, it)));
    hot.sort_by(|a, b| {
        let order = |it: &Hot<T>| (it.gain, it.max_speedup_without_all, it.dependencies);
        order(b).partial_cmp(&order(a)).expect("speed-ups are finite")
    });
    (hot, is_complete)
}

fn describe<T: Copy>(dag: &Dag, critical: &Path, causes: &[T], cause: usize) -> Hot<T> {
    let is_own = |link: &&Link| link.cause == cause;
    let steps =
        Vec::from_iter(dag.steps(critical).filter(|step| step.iter().any(|it| is_own(&it))));
    let mut others = BTreeSet::from_iter(steps.iter().copied().flatten().map(|link| link.cause));
    others.remove(&cause);
    let links = || dag.links().iter().filter(is_own);
    let alone = dag.longest(|other| other != cause).gas;
    let together = dag.longest(|other| other != cause && !others.contains(&other)).gas;
    Hot {
        cause: causes[cause],
        max_speedup_without: dag.speedup(alone),
        gain: critical.gas as f64 / alone as f64,
        shared_with: others.into_iter().map(|other| causes[other]).collect(),
        max_speedup_without_all: dag.speedup(together),
        dependencies: links().count(),
        critical: steps.len(),
        txs: Vec::from_iter(BTreeSet::from_iter(links().flat_map(|link| [link.on, link.tx]))),
    }
}
