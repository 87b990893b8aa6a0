//! The transactions of a graph whose predecessors have all finished, longest chain first.

use crate::Graph;
use crate::sync::{Acquire, AtomicU32, AtomicUsize, Mutex, Relaxed, Release, fence};
use crossbeam_utils::CachePadded;
use std::{cmp::Reverse, collections::BinaryHeap};

/// A rank and its transaction. Of equal ranks the earlier comes first.
type Ranked = (u64, Reverse<u32>);

pub(super) struct ReadyQueue<'a> {
    graph: &'a Graph,
    /// Unfinished predecessors. Lowered with `Release`, and the last to do so takes an `Acquire`
    /// fence, so that whoever starts the transaction sees the writes of them all.
    pending: Box<[AtomicU32]>,
    heap: CachePadded<Mutex<BinaryHeap<Ranked>>>,
    /// The heap's length, as a hint to idle threads.
    len: CachePadded<AtomicUsize>,
}

impl<'a> ReadyQueue<'a> {
    pub(super) fn new(graph: &'a Graph, is_shared: impl Fn(usize) -> bool) -> Self {
        let roots = (0..)
            .zip(&graph.predecessor_counts)
            .filter(|&(tx, &count)| count == 0 && is_shared(tx as usize));
        let heap: BinaryHeap<_> =
            roots.map(|(tx, _)| (graph.ranks[tx as usize], Reverse(tx))).collect();
        Self {
            graph,
            pending: graph.predecessor_counts.iter().map(|&count| AtomicU32::new(count)).collect(),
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

    pub(super) fn push(&self, tx: usize) {
        let mut heap = self.heap.lock();
        heap.push((self.graph.ranks[tx], Reverse(tx as u32)));
        self.len.store(heap.len(), Relaxed);
    }

    /// Joins `tx` into its successors, and yields those that waited for nothing else.
    pub(super) fn finish(&self, tx: usize) -> impl Iterator<Item = usize> {
        self.graph.successors(tx).iter().map(|&next| next as usize).filter(|&next| {
            let last = self.pending[next].fetch_sub(1, Release) == 1;
            if last {
                fence(Acquire);
            }
            last
        })
    }
}
