//! The interface for a VM that keeps its own state and its own per-thread machines.
//!
//! A [`Block`] is shared by all threads and gives each a [`Speculator`]. The [`Ledger`] stays on
//! the calling thread and holds the committed state. It limits the speed-up on many threads, unless
//! it is a [`ShardedLedger`]. For a VM with simpler needs, see [`Vm`](crate::Vm).

mod sharded;
pub(crate) mod workers;

pub use crate::access::{Change, Read, Writes};
pub use crate::check::Check;
pub use crate::commit::stretch::{Stretch, Walk};
pub use crate::runtime::background::Job;
pub use crate::view::{Interrupt, View};
use crate::{Key, Value};
pub use sharded::{ShardSet, ShardedLedger};
pub use workers::Workers;

/// The transactions to execute, numbered from zero.
pub trait Block: Sync {
    /// A place in the state.
    type Key: Key;
    /// What a key holds.
    type Value: Value;
    /// What a speculative run hands to the ledger.
    type Output: Send;
    /// One thread's machine.
    type Speculator<'a>: Speculator<'a, Self::Key, Self::Value, Output = Self::Output>
    where
        Self: 'a;

    /// How many transactions there are.
    fn transactions(&self) -> usize;

    /// Roughly how many nanoseconds `tx` takes. If handing it to another thread would cost more
    /// than it saves, it is left to the calling thread, unless such transactions prove slow.
    fn cost(&self, tx: usize) -> u64;

    /// Makes a machine on the thread that will use it. With `None` the thread sits the block out.
    fn speculator<'a>(
        &'a self,
        view: View<'a, Self::Key, Self::Value>,
    ) -> Option<Self::Speculator<'a>>;

    /// Where a [`ShardedLedger`] has the keys of a run. With no shards, the run is committed singly.
    fn shards(&self, _output: &Self::Output) -> ShardSet {
        ShardSet::default()
    }

    /// The tests that a run has assumed to pass. Any thread makes them, and if one fails, the ledger
    /// runs the transaction itself. The ledger's own runs must assume nothing.
    fn checks<'o>(&self, _output: &'o Self::Output) -> &'o [Check] {
        &[]
    }

    /// Whether a speculative run of `tx` will probably have checks. It is then run speculatively even
    /// if it is the next to commit. Only a hint, and only asked if `tx` costs 250 µs or more.
    fn expects_checks(&self, _tx: usize) -> bool {
        false
    }
}

/// Runs transactions on state that may be stale or inconsistent. It is dropped if it panics.
pub trait Speculator<'a, K, V: Value> {
    /// What a run hands to the ledger.
    type Output;

    /// The view that it was made with.
    fn view(&mut self) -> &mut View<'a, K, V>;

    /// Runs `tx`, reading only through the view, and appends its changes to `writes`. Returns
    /// `None` if the run failed or the view interrupted it.
    fn execute(&mut self, tx: usize, writes: &mut Writes<K, V>) -> Option<Self::Output>;
}

/// What becomes of the next transaction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Admission {
    /// It is committed.
    Include,
    /// It is left out.
    Skip,
    /// It and all that have not been admitted yet are left out.
    Stop,
}

/// The committed state. It decides on the transactions one at a time: in order, or in the order that
/// [`execute_locking`](crate::Engine::execute_locking) finds.
pub trait Ledger<K, V: Value> {
    /// What a speculative run hands over.
    type Output;
    /// Why the block cannot go on.
    type Error;

    /// Decides on `tx`, before it is committed or run here.
    fn admit(&mut self, tx: usize) -> Result<Admission, Self::Error>;

    /// The value of `key` now. May be `None` if no committed transaction has changed it.
    fn committed(&mut self, key: &K) -> Option<V>;

    /// Whether a speculative run whose reads hold may be committed. If not, it is run again.
    fn accepts(&mut self, _reads: &[Read<K, V>], _output: &Self::Output) -> bool {
        true
    }

    /// Commits a speculative run whose `reads` all hold on the committed state.
    fn commit(
        &mut self,
        tx: usize,
        reads: &[Read<K, V>],
        output: Self::Output,
    ) -> Result<(), Self::Error>;

    /// Runs `tx` on the committed state and commits it. If another thread may read the changes,
    /// `writes` is given and takes them.
    fn run(&mut self, tx: usize, writes: Option<&mut Writes<K, V>>) -> Result<(), Self::Error>;

    /// Called after the last commit, while the other threads are still clearing up.
    fn finish(&mut self) -> Result<(), Self::Error> {
        Ok(())
    }

    /// What the engine calls in place of [`finish`](Self::finish), if it has threads to lend.
    fn finish_on(&mut self, _workers: Workers<'_>) -> Result<(), Self::Error> {
        self.finish()
    }

    /// This ledger, if it can commit stretches. The answer must not change during a block.
    fn sharded(
        &mut self,
    ) -> Option<&mut dyn ShardedLedger<K, V, Output = Self::Output, Error = Self::Error>> {
        None
    }
}
