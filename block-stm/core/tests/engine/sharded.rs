//! A host with a sharded ledger, which holds every delivery to a sequential run.

use block_stm::host::{
    Admission, Block, Change, Interrupt, Ledger, Read, ShardSet, ShardedLedger, Speculator,
    Stretch, View, Workers, Writes,
};
use std::convert::Infallible;
use std::sync::{Arc, atomic::Ordering::Relaxed};

// Under loom, an access to a shard that the engine has not ordered is reported as a race.
#[cfg(loom)]
use loom::{cell::Cell, sync::atomic::AtomicUsize};
#[cfg(not(loom))]
use std::{cell::Cell, sync::atomic::AtomicUsize};

const KEYS: usize = 8;
/// A speculative run that reads this key dawdles.
const SLOW: usize = 7;

/// Lets the model checker run the other thread without spending a preemption.
fn dawdle() {
    #[cfg(loom)]
    loom::thread::yield_now();
}

/// Each transaction reads its first key, and writes one more to its second. Key `k` is in shard
/// `k % shards`.
pub(crate) struct Moves<'b> {
    pub(crate) moves: &'b [(usize, usize)],
    pub(crate) shards: usize,
}

pub(crate) struct Written {
    key: usize,
    value: u64,
    shards: ShardSet,
}

pub(crate) struct Machine<'a>(&'a Moves<'a>, View<'a, usize, u64>);

impl Block for Moves<'_> {
    type Key = usize;
    type Value = u64;
    type Output = Written;
    type Speculator<'a>
        = Machine<'a>
    where
        Self: 'a;

    fn transactions(&self) -> usize {
        self.moves.len()
    }

    fn cost(&self, _tx: usize) -> u64 {
        10_000
    }

    fn has_bounded_runs(&self) -> bool {
        true
    }

    fn speculator<'a>(&'a self, view: View<'a, usize, u64>) -> Option<Machine<'a>> {
        Some(Machine(self, view))
    }
}

impl<'a> Speculator<'a, usize, u64> for Machine<'a> {
    type Output = Written;

    fn view(&mut self) -> &mut View<'a, usize, u64> {
        &mut self.1
    }

    fn execute(&mut self, tx: usize, writes: &mut Writes<usize, u64>) -> Option<Written> {
        let (from, key) = self.0.moves[tx];
        if from == SLOW {
            dawdle();
        }
        let value = 1 + *self.1.read(from, None, || Ok::<_, Interrupt>(0)).ok()?;
        writes.push((key, Change::Set(value)));
        let mut shards = ShardSet::default();
        [from, key].into_iter().for_each(|key| shards.insert(key % self.0.shards));
        Some(Written { key, value, shards })
    }

    fn shards(&mut self, output: &mut Written) -> ShardSet {
        output.shards
    }
}

struct Shard {
    values: Cell<[u64; KEYS]>,
    /// Each transaction of the last stretch, with the values before it.
    journal: Vec<(usize, [u64; KEYS])>,
}

impl Shard {
    fn set(&self, key: usize, value: u64) {
        let mut values = self.values.get();
        values[key] = value;
        self.values.set(values);
    }
}

pub(crate) struct Sharded<'b> {
    moves: &'b [(usize, usize)],
    shards: Vec<Shard>,
    /// The oracle: the state after the final transactions, run one at a time.
    sequential: [u64; KEYS],
    verdict: fn(usize) -> Admission,
    /// Each stretch starts one background job.
    jobs_started: usize,
    jobs_done: Arc<AtomicUsize>,
    pub(crate) admitted: Vec<usize>,
    pub(crate) committed: Vec<usize>,
    pub(crate) unfolds: u64,
}

impl<'b> Sharded<'b> {
    pub(crate) fn new(block: &Moves<'b>, verdict: fn(usize) -> Admission) -> Self {
        let shard = |_| Shard { values: Cell::new([0; KEYS]), journal: Vec::new() };
        Self {
            moves: block.moves,
            shards: (0..block.shards).map(shard).collect(),
            sequential: [0; KEYS],
            verdict,
            jobs_started: 0,
            jobs_done: Arc::default(),
            admitted: Vec::new(),
            committed: Vec::new(),
            unfolds: 0,
        }
    }

    fn shard(&self, key: usize) -> &Shard {
        &self.shards[key % self.shards.len()]
    }

    /// Runs `tx` on the oracle, and returns what it writes.
    fn make_final(&mut self, tx: usize) -> u64 {
        let (from, to) = self.moves[tx];
        self.sequential[to] = self.sequential[from] + 1;
        self.committed.push(tx);
        self.sequential[to]
    }
}

impl Ledger<usize, u64> for Sharded<'_> {
    type Output = Written;
    type Error = Infallible;

    fn admit(&mut self, tx: usize) -> Result<Admission, Infallible> {
        self.admitted.push(tx);
        Ok((self.verdict)(tx))
    }

    fn committed(&mut self, key: &usize) -> Option<u64> {
        Some(self.shard(*key).values.get()[*key])
    }

    fn commit(&mut self, tx: usize, _: &[Read<usize, u64>], it: Written) -> Result<(), Infallible> {
        assert_eq!(it.value, self.make_final(tx), "transaction {tx} was stale");
        self.shard(it.key).set(it.key, it.value);
        Ok(())
    }

    fn run(
        &mut self,
        tx: usize,
        writes: Option<&mut Writes<usize, u64>>,
    ) -> Result<(), Infallible> {
        let (from, key) = self.moves[tx];
        dawdle();
        let value = self.shard(from).values.get()[from] + 1;
        writes.into_iter().for_each(|writes| writes.push((key, Change::Set(value))));
        self.commit(tx, &[], Written { key, value, shards: ShardSet::default() })
    }

    fn finish_on(&mut self, workers: Workers<'_>) -> Result<(), Infallible> {
        workers.start(Vec::new());
        assert_eq!(self.jobs_done.load(Relaxed), self.jobs_started);
        let (sequential, count) = (self.sequential, self.shards.len());
        workers.for_each(self.shards.iter_mut().enumerate(), |(number, shard)| {
            dawdle();
            let values = shard.values.replace([u64::MAX; KEYS]);
            (number..KEYS).step_by(count).for_each(|key| assert_eq!(values[key], sequential[key]));
        });
        assert!(self.shards.iter().all(|shard| shard.values.get() == [u64::MAX; KEYS]));
        Ok(())
    }

    fn sharded(
        &mut self,
    ) -> Option<&mut dyn ShardedLedger<usize, u64, Output = Written, Error = Infallible>> {
        Some(self)
    }
}

impl ShardedLedger<usize, u64> for Sharded<'_> {
    fn fold(&mut self, stretch: &mut Stretch<'_, usize, u64, Written>) {
        let (count, done) = (self.shards.len(), Arc::clone(&self.jobs_done));
        let number = self.jobs_started;
        self.jobs_started += 1;
        stretch.workers().start(vec![Box::new(move || {
            dawdle();
            assert_eq!(done.swap(number + 1, Relaxed), number, "the job before has not ended");
        })]);
        stretch.fold(Vec::new(), self.shards.iter_mut().enumerate(), |(number, shard), walk| {
            shard.journal.clear();
            dawdle();
            walk.while_holding(|tx, reads, written| {
                let values = shard.values.get();
                let mut own = reads.iter().filter(|read| read.key % count == number);
                let holds = own.all(|read| read.holds_on(Some(&values[read.key])));
                if holds && written.key % count == number {
                    shard.journal.push((tx, values));
                    shard.set(written.key, written.value);
                }
                if !holds {
                    dawdle();
                }
                holds
            });
        });
    }

    fn deliver(
        &mut self,
        tx: usize,
        _: &mut [Read<usize, u64>],
        it: Written,
    ) -> Result<(), Infallible> {
        assert_eq!(it.value, self.make_final(tx), "transaction {tx} was stale");
        Ok(())
    }

    fn unfold(&mut self, tx: usize, workers: Workers<'_>) {
        self.unfolds += 1;
        workers.for_each(&mut self.shards, |shard| {
            while let Some((_, values)) = shard.journal.pop_if(|(made_by, _)| *made_by >= tx) {
                shard.values.set(values);
            }
        });
    }
}
