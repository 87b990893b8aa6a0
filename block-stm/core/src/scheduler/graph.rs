//! A happens-before graph, prepared for fork-join replay.

/// An edge that does not point to an earlier transaction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("transaction {tx} waits for {predecessor}, which is not before it")]
#[non_exhaustive]
pub struct BadEdge {
    /// The transaction that waits.
    pub tx: usize,
    /// What it waits for.
    pub predecessor: u32,
}

/// Which transactions must have finished before each may start. A missing edge costs a second run
/// of a transaction, never the result.
#[derive(Clone, Debug)]
pub struct Graph {
    pub(crate) predecessor_counts: Vec<u32>,
    /// The successors of `tx` are `successors[starts[tx]..starts[tx + 1]]`.
    starts: Vec<usize>,
    successors: Vec<u32>,
    /// The cost of the longest way from the start of each transaction to the end of the block.
    pub(crate) ranks: Vec<u64>,
    /// Whether all of a transaction's descendants follow it at once, each waiting for the one before.
    pub(crate) heads_only_a_chain: Vec<bool>,
}

impl Graph {
    /// Takes the predecessors and the cost of each of `transactions`, and the cost of one commit
    /// in the same unit. Costs only set the order in which ready transactions start.
    pub fn new<'a>(
        transactions: usize,
        predecessors: impl Fn(usize) -> &'a [u32],
        cost: impl Fn(usize) -> u64,
        commit_cost: u64,
    ) -> Result<Self, BadEdge> {
        let mut starts = vec![0; transactions + 1];
        for tx in 0..transactions {
            for &predecessor in predecessors(tx) {
                if predecessor as usize >= tx {
                    return Err(BadEdge { tx, predecessor });
                }
                starts[predecessor as usize] += 1;
            }
        }
        // Each start is first the end of its list, and moves down as the list is filled.
        for tx in 0..transactions {
            starts[tx + 1] += starts[tx];
        }
        let mut successors = vec![0; starts[transactions]];
        let mut ranks = vec![0_u64; transactions];
        for tx in (0..transactions).rev() {
            // Commits are serial, so those of all later transactions are a chain behind this one.
            let commits = commit_cost.saturating_mul((transactions - tx) as u64);
            ranks[tx] = ranks[tx].max(commits).saturating_add(cost(tx));
            for &predecessor in predecessors(tx) {
                let predecessor = predecessor as usize;
                starts[predecessor] -= 1;
                successors[starts[predecessor]] = tx as u32;
                ranks[predecessor] = ranks[predecessor].max(ranks[tx]);
            }
        }
        let predecessor_counts =
            (0..transactions).map(|tx| predecessors(tx).len() as u32).collect();
        let mut graph =
            Self { predecessor_counts, starts, successors, ranks, heads_only_a_chain: Vec::new() };
        graph.heads_only_a_chain = graph.find_chains();
        Ok(graph)
    }

    fn find_chains(&self) -> Vec<bool> {
        let mut found = vec![false; self.ranks.len()];
        let (mut chain_end, mut is_closed) = (0, true);
        for tx in (0..found.len()).rev() {
            // The list is ascending.
            let successors = self.successors(tx);
            if successors.first() != Some(&(tx as u32 + 1)) {
                (chain_end, is_closed) = (tx as u32, true);
            }
            is_closed &= successors.last().is_none_or(|&last| last <= chain_end);
            found[tx] = is_closed;
        }
        found
    }

    /// A graph in which every transaction may start at once: the longest, by the block's costs,
    /// and then the earliest first.
    pub fn without_edges(transactions: usize) -> Self {
        Self {
            predecessor_counts: vec![0; transactions],
            starts: vec![0; transactions + 1],
            successors: Vec::new(),
            ranks: vec![0; transactions],
            heads_only_a_chain: vec![true; transactions],
        }
    }

    pub(super) fn has_successors(&self, tx: usize) -> bool {
        !self.successors(tx).is_empty()
    }

    pub(crate) fn successors(&self, tx: usize) -> &[u32] {
        &self.successors[self.starts[tx]..self.starts[tx + 1]]
    }
}
