//! The pool that clients, miners and a validator share.

use super::{
    entry::{Entry, Pooled, slot},
    heap::{BraunHeap, lock},
    index::{Basis, Displaced, Index, Refusal},
    snapshot::Snapshot,
    sync::Mutex,
};
use block_stm_evm::RecoveredTx;
use std::{num::NonZeroUsize, sync::Arc};

/// Waiting transactions, by effective tip. Each call takes effect at one instant: when it locks the
/// index, which it holds until it has entered the heap.
#[derive(Debug)]
pub struct Mempool {
    index: Mutex<Index>,
    heap: BraunHeap<Arc<Entry>>,
}

/// What became of the transactions of dropped blocks.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct Followed {
    /// How many went back into the pool.
    pub returned: usize,
    /// What the size limit kept out, or pushed out to make room.
    pub evicted: Vec<Arc<Pooled>>,
}

impl Mempool {
    /// An empty pool for at most `capacity` transactions.
    pub fn new(basis: Basis, capacity: NonZeroUsize) -> Self {
        Self { index: Mutex::new(Index::new(basis, capacity)), heap: BraunHeap::default() }
    }

    /// How many transactions wait.
    pub fn pending(&self) -> usize {
        lock(&self.index).by_rank.len()
    }

    /// Adds `tx`, even if it cannot be mined until a lower nonce arrives or the base fee falls. See
    /// [`Pooled::ticket`].
    pub fn insert(&self, tx: RecoveredTx, ticket: u64) -> Result<Option<Displaced>, Refusal> {
        let pooled = Arc::new(Pooled { tx, ticket });
        let mut index = lock(&self.index);
        self.sweep(&mut index);
        let (entry, displaced) = index.admit(pooled)?;
        let entrance = self.heap.enter();
        drop(index);
        entrance.push(entry);
        Ok(displaced)
    }

    /// The transactions as they are now, in constant time.
    pub fn snapshot(&self) -> Snapshot {
        let mut index = lock(&self.index);
        index.snapshots += 1;
        Snapshot::new(self.heap.snapshot(), index.snapshots - 1)
    }

    /// Moves to a new head. Whatever has the sender and nonce of a `spent` transaction leaves, and
    /// those of `dropped` blocks come back with ticket 0, unless the new chain has used their nonce.
    pub fn follow<'a>(
        &self,
        basis: Basis,
        spent: impl IntoIterator<Item = &'a RecoveredTx>,
        dropped: impl IntoIterator<Item = RecoveredTx>,
    ) -> Followed {
        let mut index = lock(&self.index);
        for tx in spent {
            index.remove(slot(tx));
        }
        index.rebase(basis).into_iter().for_each(|entry| self.heap.push(entry));
        let mut followed = Followed::default();
        for tx in dropped {
            let pooled = Arc::new(Pooled { tx, ticket: 0 });
            match index.admit(Arc::clone(&pooled)) {
                Ok((entry, displaced)) => {
                    self.heap.push(entry);
                    followed.returned += 1;
                    if let Some(Displaced::Evicted(cheapest)) = displaced {
                        followed.evicted.push(cheapest);
                    }
                }
                Err(Refusal::Full) => followed.evicted.push(pooled),
                Err(Refusal::NonceTooLow { .. } | Refusal::Known | Refusal::Underpriced) => {}
            }
        }
        self.sweep(&mut index);
        followed
    }

    /// Clears dead entries off the top of the heap, and builds it anew once most are dead.
    fn sweep(&self, index: &mut Index) {
        if index.dead > index.by_rank.len() {
            self.heap.clear();
            index.by_rank.iter().rev().for_each(|entry| self.heap.push(Arc::clone(entry)));
            index.dead = 0;
        }
        while index.dead > 0 && self.heap.peek().is_some_and(|top| !top.is_in(index.snapshots)) {
            self.heap.pop();
            index.dead -= 1;
        }
    }
}
