//! A stretch as a sharded ledger sees it. `commit::stretch` says why walking it applies the commit
//! rule.

use super::Workers;
use crate::access::{Incarnation, Read, ShardSet, Value};
use crate::runtime::background::Job;
use crate::runtime::sync::{AtomicUsize, Relaxed};

/// The finished runs of consecutive transactions, the first of which is the next to commit.
pub struct Stretch<'a, K, V: Value, O> {
    first: usize,
    runs: &'a [Incarnation<K, V, O>],
    workers: Workers<'a>,
    /// How many runs hold.
    held: usize,
}

/// One shard's way through a stretch.
pub struct Walk<'a, K, V: Value, O> {
    first: usize,
    runs: &'a [Incarnation<K, V, O>],
    shard: usize,
    /// The lowest run at which a shard has stopped. A shard that misses a lower value only does
    /// needless work, and the join orders the last read, so `Relaxed` is enough.
    stop: &'a AtomicUsize,
}

impl<'a, K, V: Value, O> Stretch<'a, K, V, O> {
    pub(crate) fn new(
        first: usize,
        runs: &'a [Incarnation<K, V, O>],
        workers: Workers<'a>,
    ) -> Self {
        Self { first, runs, workers, held: 0 }
    }

    /// The first transaction.
    pub fn first(&self) -> usize {
        self.first
    }

    /// The outputs of the runs, in order.
    pub fn outputs(&self) -> impl Iterator<Item = &'a O> + use<'a, K, V, O> {
        self.runs.iter().filter_map(|run| run.output.as_ref())
    }

    /// The threads that run the block.
    pub fn workers(&self) -> Workers<'a> {
        self.workers
    }

    /// Calls `walk`, on any thread, for each of `shards` in which some run has a key. The shards
    /// are numbered from zero. The jobs in `beside` run at the same time, for what the ledger has
    /// put off from earlier stretches.
    ///
    /// # Panics
    /// If a run names a shard that is not among `shards`, since its reads would go unchecked.
    pub fn fold<S: Send>(
        &mut self,
        beside: Vec<Job<'_>>,
        shards: impl IntoIterator<Item = S>,
        walk: impl Fn(S, Walk<'_, K, V, O>) + Sync,
    ) where
        K: Sync,
        O: Sync,
    {
        let Self { first, runs, .. } = *self;
        let stop = AtomicUsize::new(runs.len());
        let used = runs.iter().fold(ShardSet::default(), |used, run| used.union(run.shards));
        let shards: Vec<_> =
            shards.into_iter().enumerate().filter(|it| used.contains(it.0)).collect();
        assert_eq!(shards.len(), used.len(), "a run has a key in a shard that the ledger lacks");
        let (walk, lowest) = (&walk, &stop);
        let walks = shards.into_iter().map(|(shard, state)| {
            Box::new(move || walk(state, Walk { first, runs, shard, stop: lowest })) as Job<'_>
        });
        let beside = beside.into_iter().map(|job| job as Job<'_>);
        self.workers.for_each(beside.chain(walks), |job| job());
        self.held = stop.load(Relaxed);
    }

    pub(crate) fn held(&self) -> usize {
        self.held
    }
}

impl<'a, K, V: Value, O> Walk<'a, K, V, O> {
    /// The reads and the output of each run that has a key in this shard.
    pub fn runs(
        &self,
    ) -> impl Iterator<Item = (&'a [Read<K, V>], &'a O)> + Clone + use<'a, K, V, O> {
        let shard = self.shard;
        let own = self.runs.iter().filter(move |run| run.shards.contains(shard));
        own.filter_map(|run| Some((&run.read_set[..], run.output.as_ref()?)))
    }

    /// Calls `fold` with the number, reads and output of each transaction that has a key in this
    /// shard, in order. `fold` checks the reads of those keys with [`Read::holds_on`], and applies
    /// the changes to them. It returns false if a read does not hold, or to have the run committed
    /// singly.
    #[inline]
    pub fn while_holding(self, mut fold: impl FnMut(usize, &[Read<K, V>], &O) -> bool) {
        let own = self.runs.iter().enumerate().filter(|(_, run)| run.shards.contains(self.shard));
        for (offset, Incarnation { read_set: reads, output, .. }) in own {
            if offset >= self.stop.load(Relaxed) {
                return;
            }
            if !output.as_ref().is_some_and(|output| fold(self.first + offset, reads, output)) {
                self.stop.fetch_min(offset, Relaxed);
                return;
            }
        }
    }
}
