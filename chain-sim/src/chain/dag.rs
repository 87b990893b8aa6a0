//! Transactions weighed by gas, the links that order them, and the longest path along those.

/// Transaction `tx` waits for `on`, for a cause such as a key or a contract.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Link {
    pub(crate) tx: u32,
    pub(crate) on: u32,
    pub(crate) cause: usize,
}

/// A pair of transactions has a link for each cause, even if other links imply the pair's order.
/// So what is left when a cause is taken away is still all that must wait.
#[derive(Debug)]
pub(crate) struct Dag {
    pub(crate) gas: Vec<u64>,
    /// Sorted, and without repeats.
    links: Vec<Link>,
}

/// Transactions of which each waits for the one before.
#[derive(Debug, Default, serde::Serialize)]
pub(crate) struct Path {
    pub(crate) txs: Vec<u32>,
    pub(crate) gas: u64,
}

impl Dag {
    /// Every link must point to an earlier transaction.
    pub(crate) fn new(gas: Vec<u64>, links: impl IntoIterator<Item = Link>) -> Self {
        let mut links = Vec::from_iter(links);
        links.sort_unstable();
        links.dedup();
        Self { gas, links }
    }

    pub(crate) fn links(&self) -> &[Link] {
        &self.links
    }

    /// Why `tx` waits for `on`.
    pub(crate) fn between(&self, on: u32, tx: u32) -> &[Link] {
        let rest = &self.links[self.links.partition_point(|link| (link.tx, link.on) < (tx, on))..];
        &rest[..rest.iter().take_while(|link| (link.tx, link.on) == (tx, on)).count()]
    }

    /// The links of each step of `path`.
    pub(crate) fn steps<'a>(&'a self, path: &'a Path) -> impl Iterator<Item = &'a [Link]> {
        path.txs.windows(2).map(|pair| self.between(pair[0], pair[1]))
    }

    /// The gas that must be run before each transaction, given only the causes that `keep` takes,
    /// and the last transaction that it waits for.
    pub(crate) fn starts(&self, keep: impl Fn(usize) -> bool) -> Vec<(u64, Option<u32>)> {
        let mut starts = vec![(0, None); self.gas.len()];
        for &Link { tx, on, .. } in self.links.iter().filter(|link| keep(link.cause)) {
            let end = starts[on as usize].0 + self.gas[on as usize];
            if end > starts[tx as usize].0 {
                starts[tx as usize] = (end, Some(on));
            }
        }
        starts
    }

    /// The heaviest path along the causes that `keep` takes; of equals, the one that ends first.
    pub(crate) fn longest(&self, keep: impl Fn(usize) -> bool) -> Path {
        let starts = self.starts(keep);
        let end = |tx: usize| starts[tx].0 + self.gas[tx];
        let Some(last) = (0..starts.len()).rev().max_by_key(|&tx| end(tx)) else {
            return Path::default();
        };
        let backwards = std::iter::successors(Some(last as u32), |&tx| starts[tx as usize].1);
        let mut txs = Vec::from_iter(backwards);
        txs.reverse();
        Path { txs, gas: end(last) }
    }

    /// The speed-up on unlimited cores, if the longest path has `path_gas`.
    pub(crate) fn speedup(&self, path_gas: u64) -> f64 {
        if path_gas == 0 { 1.0 } else { self.gas.iter().sum::<u64>() as f64 / path_gas as f64 }
    }
}
