//! Folds a graph of any size into a few rows.
//!
//! The first row is the critical path. Each further one is the longest chain through the
//! transaction with the least slack that has no row yet. What does not get a row is counted.

use crate::analysis::structure::Structure;
use std::cmp::Reverse;

pub(super) enum Row {
    /// Each waits for the one before.
    Chain(Vec<u32>),
    /// All wait for the same transactions, and none is waited for. The longest is first.
    Siblings(Vec<u32>),
}

pub(super) struct Rows {
    /// Those with edges between them are next to each other.
    pub(super) rows: Vec<Row>,
    /// The transactions without a row: those that have edges, and those that have none.
    pub(super) others: Vec<u32>,
    pub(super) independent: Vec<u32>,
    /// The gas that must be run before each transaction.
    pub(super) starts: Vec<u64>,
}

impl Row {
    pub(super) fn txs(&self) -> &[u32] {
        let (Self::Chain(txs) | Self::Siblings(txs)) = self;
        txs
    }
}

impl Rows {
    pub(super) fn new(structure: &Structure, most: usize) -> Self {
        let Structure { dag, schedule, critical_path, .. } = structure;
        let (gas, count) = (&dag.gas, dag.gas.len());
        let starts = Vec::from_iter(dag.starts(|_| true).into_iter().map(|(start, _)| start));
        let before = |tx: u32| schedule.dependencies(tx as usize);
        let mut after = vec![Vec::new(); count];
        // The gas from the start of each transaction to the end of all that wait for it.
        let mut tails = gas.clone();
        let mut groups = petgraph::unionfind::UnionFind::new(count);
        for tx in (0..count as u32).rev() {
            for &on in before(tx) {
                let via = gas[on as usize] + tails[tx as usize];
                tails[on as usize] = tails[on as usize].max(via);
                after[on as usize].push(tx);
                groups.union(on, tx);
            }
        }
        let is_linked = |&tx: &u32| !before(tx).is_empty() || !after[tx as usize].is_empty();
        let (mut linked, mut independent): (Vec<_>, Vec<_>) =
            (0..count as u32).partition(is_linked);
        linked.sort_by_key(|&tx| Reverse(starts[tx as usize] + tails[tx as usize]));

        let mut is_free = vec![true; count];
        let mut rows = Vec::new();
        let mut next = Some(Row::Chain(critical_path.txs.clone()));
        while let Some(row) = next {
            row.txs().iter().for_each(|&tx| is_free[tx as usize] = false);
            rows.push(row);
            linked.retain(|&tx| is_free[tx as usize]);
            next = linked.first().filter(|_| rows.len() < most).map(|&seed| {
                let is_sibling =
                    |&tx: &u32| after[tx as usize].is_empty() && before(tx) == before(seed);
                let free = |txs: &[u32], length: &dyn Fn(usize) -> u64| {
                    let free = txs.iter().copied().filter(|&tx| is_free[tx as usize]);
                    free.max_by_key(|&tx| length(tx as usize))
                };
                let back = |&tx: &u32| free(before(tx), &|on| starts[on] + gas[on]);
                let forth = |&tx: &u32| free(&after[tx as usize], &|next| tails[next]);
                let mut chain = Vec::from_iter(std::iter::successors(Some(seed), back));
                chain.reverse();
                chain.extend(std::iter::successors(forth(&seed), forth));
                let siblings = Vec::from_iter(linked.iter().copied().filter(is_sibling));
                if chain.len() == 1 && is_sibling(&seed) && siblings.len() > 1 {
                    Row::Siblings(siblings)
                } else {
                    Row::Chain(chain)
                }
            });
        }
        independent.retain(|&tx| is_free[tx as usize]);
        let group_of = |row: &Row| groups.find(row.txs()[0]);
        let order = Vec::from_iter(rows.iter().map(group_of));
        rows.sort_by_key(|row| order.iter().position(|&group| group == group_of(row)));
        Self { rows, others: linked, independent, starts }
    }
}
