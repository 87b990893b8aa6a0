//! The transactions of a graph whose predecessors have all finished, longest chain first.

use super::Graph;
use crate::runtime::sync::{AcqRel, AtomicU32, AtomicUsize, Mutex, Relaxed};
use crate::tuning::REPLAY_WINDOW;
use crossbeam_utils::CachePadded;
use std::{cmp::Reverse, collections::BinaryHeap, ops::Range};

/// A rank and its transaction. Of equal ranks the earlier comes first.
type Ranked = (u64, Reverse<u32>);

pub(super) struct ReadyQueue<'a> {
    pub(super) graph: &'a Graph,
    /// Unfinished predecessors. Lowered with `AcqRel`, so that whoever starts the transaction sees
    /// the writes of them all.
    pending: Box<[AtomicU32]>,
    heap: CachePadded<Mutex<BinaryHeap<Ranked>>>,
    /// No transaction from here on is queued yet. One that a race lets slip is run by the committer,
    /// so `Relaxed` is enough.
    horizon: AtomicUsize,
    /// The heap's length, as a hint to idle threads.
    len: CachePadded<AtomicUsize>,
}

impl<'a> ReadyQueue<'a> {
    pub(super) fn new(graph: &'a Graph, is_shared: impl Fn(usize) -> bool) -> Self {
        let roots = (0..REPLAY_WINDOW as u32)
            .zip(&graph.predecessor_counts)
            .filter(|&(tx, &count)| count == 0 && is_shared(tx as usize));
        let heap: BinaryHeap<_> =
            roots.map(|(tx, _)| (graph.ranks[tx as usize], Reverse(tx))).collect();
        Self {
            graph,
            pending: graph.predecessor_counts.iter().map(|&count| AtomicU32::new(count)).collect(),
            horizon: AtomicUsize::new(REPLAY_WINDOW),
            len: CachePadded::new(AtomicUsize::new(heap.len())),
            heap: CachePadded::new(Mutex::new(heap)),
        }
    }

    pub(super) fn len(&self) -> usize {
        self.len.load(Relaxed)
    }

    /// Hands the best transactions to `take` for as long as it wants more.
    pub(super) fn pop_while(&self, mut take: impl FnMut(usize) -> bool) {
        if self.len() > 0 {
            let mut heap = self.heap.lock();
            while heap.pop().is_some_and(|(_, Reverse(tx))| take(tx as usize)) {}
            self.len.store(heap.len(), Relaxed);
        }
    }

    /// Queues those of `ready` that lie before the horizon.
    pub(super) fn extend(&self, ready: impl IntoIterator<Item = usize>) {
        let horizon = self.horizon.load(Relaxed);
        let mut heap = None;
        for tx in ready.into_iter().filter(|&tx| tx < horizon) {
            let heap = heap.get_or_insert_with(|| self.heap.lock());
            heap.push((self.graph.ranks[tx], Reverse(tx as u32)));
            self.len.store(heap.len(), Relaxed);
        }
    }

    /// Moves the horizon a window past `next`. Returns the transactions that this lets in.
    pub(super) fn advance(&self, next: usize) -> Range<usize> {
        let horizon = next + REPLAY_WINDOW;
        self.horizon.swap(horizon, Relaxed)..horizon.min(self.pending.len())
    }

    /// Joins `tx` into its successors, and yields those that waited for nothing else.
    pub(super) fn join(&self, tx: usize) -> impl Iterator<Item = usize> {
        let successors = self.graph.successors(tx).iter().map(|&next| next as usize);
        successors.filter(|&next| self.pending[next].fetch_sub(1, AcqRel) == 1)
    }
}
