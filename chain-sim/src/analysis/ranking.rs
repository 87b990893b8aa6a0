//! The causes whose removal shortens the critical path most.
//!
//! Trying a cause takes a pass over the graph, and a chain of transfers has as many causes as
//! transactions. But any path cut at a cause's links leaves pieces that outlast its removal, and
//! the heaviest is a floor for what remains. So causes are tried from the lowest floor up, each new
//! longest path raises the floors, and the search ends when no floor is under the results so far.

use crate::chain::dag::{Dag, Path};
use std::collections::BTreeMap;

/// The transactions and links that a search may visit. Few graphs need a hundredth of it.
const EFFORT: usize = 20_000_000;

pub(super) struct Ranking {
    /// Causes that shorten the path, with the gas of the longest path without each; the best first.
    pub(super) best: Vec<(usize, u64)>,
    /// Whether every other cause is known to gain no more than the last of `best`.
    pub(super) is_complete: bool,
}

/// The best `count` causes, where `critical` is the longest path of `dag`.
pub(super) fn rank(dag: &Dag, critical: &Path, count: usize) -> Ranking {
    let tries = EFFORT / (dag.gas.len() + dag.links().len()).max(1);
    search(dag, critical, count, tries.max(2 * count))
}

fn search(dag: &Dag, critical: &Path, count: usize, tries: usize) -> Ranking {
    let mut floors = Vec::from_iter(heaviest_pieces(dag, critical));
    let mut best: Vec<(usize, u64)> = Vec::new();
    for _ in 0..tries {
        let Some(lowest) = (0..floors.len()).min_by_key(|&place| floors[place].1) else { break };
        let (cause, _) = floors.remove(lowest);
        let path = dag.longest(|other| other != cause);
        if path.gas < critical.gas {
            best.insert(best.partition_point(|&(_, gas)| gas <= path.gas), (cause, path.gas));
            best.truncate(count);
        }
        let to_beat = best.get(count - 1).map_or(critical.gas, |&(_, gas)| gas);
        let pieces = heaviest_pieces(dag, &path);
        floors.retain_mut(|(cause, floor)| {
            *floor = (*floor).max(pieces.get(cause).copied().unwrap_or(path.gas));
            *floor < to_beat
        });
    }
    Ranking { best, is_complete: floors.is_empty() }
}

/// For each cause that alone holds a step of `path` together, the heaviest piece without it.
fn heaviest_pieces(dag: &Dag, path: &Path) -> BTreeMap<usize, u64> {
    // The gas before a cause's latest cut, and its heaviest piece before that.
    let mut cuts = BTreeMap::<usize, (u64, u64)>::new();
    let mut gas = 0;
    for (&tx, step) in path.txs.iter().zip(dag.steps(path)) {
        gas += dag.gas[tx as usize];
        if let [only] = step {
            let (cut, heaviest) = cuts.entry(only.cause).or_default();
            (*cut, *heaviest) = (gas, (*heaviest).max(gas - *cut));
        }
    }
    let with_last_piece = |(cause, (cut, heaviest))| (cause, u64::max(heaviest, path.gas - cut));
    cuts.into_iter().map(with_last_piece).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::chain::dag::Link;
    use proptest::{collection::vec, prelude::*};

    /// Every path from `tx` backwards, one by one.
    fn heaviest_by_trial(dag: &Dag, tx: u32, without: usize) -> u64 {
        let links = dag.links().iter().filter(|link| link.tx == tx && link.cause != without);
        let before = links.map(|link| heaviest_by_trial(dag, link.on, without)).max();
        dag.gas[tx as usize] + before.unwrap_or(0)
    }

    /// Transaction `i` waits for `i - distance`, for each distance, and no two links share a cause.
    fn strided(txs: u32, distances: &[u32]) -> Dag {
        let pairs = distances.iter().flat_map(|&by| (by..txs).map(move |tx| (tx, tx - by)));
        let links = pairs.enumerate().map(|(cause, (tx, on))| Link { tx, on, cause });
        Dag::new(vec![1; txs as usize], links)
    }

    proptest! {
        #[test]
        fn the_search_finds_what_trying_every_cause_does(
            gas in vec(1..9_u64, 12),
            links in vec((1..12_u32, 0..4_u32, 0..8_usize), 0..24),
        ) {
            let link = |(tx, skip, cause): (u32, u32, _)| {
                Link { tx, on: (tx - 1).saturating_sub(skip), cause }
            };
            let dag = Dag::new(gas, links.into_iter().map(link));
            let without = |cause| (0..12).map(|tx| heaviest_by_trial(&dag, tx, cause)).max();
            let critical = dag.longest(|_| true);
            assert_eq!(Some(critical.gas), without(usize::MAX));
            let mut all = Vec::from_iter((0..8).filter_map(without));
            all.retain(|&gas| gas < critical.gas);
            all.sort_unstable();
            all.truncate(3);
            let Ranking { best, is_complete } = rank(&dag, &critical, 3);
            assert!(is_complete && best.iter().all(|&(cause, gas)| Some(gas) == without(cause)));
            assert_eq!(Vec::from_iter(best.iter().map(|&(_, gas)| gas)), all);
        }
    }

    #[test]
    fn a_long_chain_takes_one_try_for_each_result_and_two_equal_chains_take_one_in_all() {
        let chain = strided(10_000, &[1]);
        let ranking = search(&chain, &chain.longest(|_| true), 3, 3);
        assert_eq!(ranking.best, [(4999, 5000), (4998, 5001), (5000, 5001)]);
        let twins = strided(10_000, &[2]);
        let nothing = search(&twins, &twins.longest(|_| true), 3, 1);
        assert!(ranking.is_complete && nothing.is_complete && nothing.best.is_empty());
    }

    #[test]
    fn a_search_that_runs_out_of_tries_says_so() {
        let ladder = strided(100, &[1, 2]);
        let ranking = search(&ladder, &ladder.longest(|_| true), 3, 5);
        assert!(!ranking.is_complete);
        assert!(ranking.best.iter().map(|&(_, gas)| gas).eq([99; 3]));
    }
}
