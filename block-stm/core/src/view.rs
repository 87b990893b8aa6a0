//! A speculative run's window on the state, which records what it reads.

use crate::access::{Origin, Read};
use crate::locking::Holder;
use crate::memory::{Found, Memory, Stale};
use crate::scheduler::Recall;
use crate::{Key, Value};
use std::{mem, time::Instant};

/// The run must end now. The engine knows why, and will run the transaction again if need be.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the speculative run was interrupted")]
#[non_exhaustive]
pub struct Interrupt;

/// Why a run was interrupted.
pub(crate) enum Cause<K> {
    /// It met an ESTIMATE, or something that it had read has changed.
    Stale(Stale<K>),
    /// Nobody needs its result, or its thread is needed elsewhere.
    Recalled,
}

/// What keeps a run in step with the others.
enum Keeper<'a, K> {
    Scheduler { scheduler: &'a dyn Recall, on_committer: bool, deadline: Option<Instant> },
    Locks(Box<Holder<'a, K>>),
}

/// The state as the transactions before the running one have left it so far.
pub struct View<'a, K, V: Value> {
    memory: &'a Memory<K, V>,
    keeper: Keeper<'a, K>,
    tx: usize,
    reads: Vec<Read<K, V>>,
    cause: Option<Cause<K>>,
}

impl<'a, K: Key, V: Value> View<'a, K, V> {
    pub(crate) fn new(
        memory: &'a Memory<K, V>,
        scheduler: &'a dyn Recall,
        on_committer: bool,
    ) -> Self {
        let keeper = Keeper::Scheduler { scheduler, on_committer, deadline: None };
        Self { memory, keeper, tx: 0, reads: Vec::new(), cause: None }
    }

    /// A view that locks each key before it reads it.
    pub(crate) fn locking(memory: &'a Memory<K, V>, holder: Holder<'a, K>) -> Self {
        let keeper = Keeper::Locks(Box::new(holder));
        Self { memory, keeper, tx: 0, reads: Vec::new(), cause: None }
    }

    pub(crate) fn holder(&mut self) -> &mut Holder<'a, K> {
        match &mut self.keeper {
            Keeper::Locks(holder) => holder,
            Keeper::Scheduler { .. } => unreachable!("only a locking view is asked for its locks"),
        }
    }

    /// Reads `key`, exactly or within `range`. `base` loads what it held before the block.
    #[inline]
    pub fn read<E: From<Interrupt>>(
        &mut self,
        key: K,
        range: Option<V::Range>,
        mut base: impl FnMut() -> Result<V, E>,
    ) -> Result<&V, E> {
        let hash = self.memory.hash(&key);
        if let Keeper::Locks(holder) = &mut self.keeper {
            // A run that goes on after its interrupt gets no more locks.
            if self.cause.is_some() {
                return Err(Interrupt.into());
            }
            holder.lock(&key, hash, range.is_some()).map_err(|cause| self.interrupt(cause))?;
        }
        let mut loaded = None;
        let (value, origin) = loop {
            let (found, is_contended) = self.memory.read(&key, hash, self.tx, loaded.as_ref());
            match found {
                Found::Nothing => break (loaded.map_or_else(base, Ok)?, Origin::Base),
                Found::Value(value) => break (value, Origin::Memory { is_contended }),
                Found::NeedsBase => loaded = Some(base()?),
                Found::Estimate(blocker) => {
                    let stale = Stale { key, blocker: Some(blocker) };
                    return Err(self.interrupt(Cause::Stale(stale)).into());
                }
            }
        };
        let read = Read { key, value, range, rebased: false, origin, hash };
        Ok(&self.reads.push_mut(read).value)
    }

    /// Records that the run takes `key` to hold `value`, which it knows from elsewhere. Only the
    /// commit step checks that, and only the ledger's `committed` can confirm it.
    pub fn assume(&mut self, key: K, range: Option<V::Range>, value: V) {
        self.reads.push(Read::new(key, value, range));
    }

    /// This run's reads in order, so that their ranges can be settled once their use is known.
    pub fn reads_mut(&mut self) -> &mut [Read<K, V>] {
        &mut self.reads
    }

    /// Drops the reads so far, for a run that starts over and uses none of them.
    pub fn forget_reads(&mut self) {
        self.reads.clear();
    }

    /// Ends a run that is doomed or no longer needed. Stale state can send a transaction into a
    /// long loop, so call this about every hundred microseconds.
    pub fn poll(&mut self) -> Result<(), Interrupt> {
        let is_recalled = match &mut self.keeper {
            Keeper::Scheduler { scheduler, on_committer, deadline } => {
                scheduler.is_taken(self.tx)
                    || (*on_committer && scheduler.needs_committer(deadline))
            }
            Keeper::Locks(holder) => holder.is_recalled(),
        };
        if is_recalled {
            return Err(self.interrupt(Cause::Recalled));
        }
        match self.memory.first_stale(self.tx, &self.reads) {
            Some(stale) => Err(self.interrupt(Cause::Stale(stale))),
            None => Ok(()),
        }
    }

    fn interrupt(&mut self, cause: Cause<K>) -> Interrupt {
        self.cause.get_or_insert(cause);
        Interrupt
    }

    pub(crate) fn begin(&mut self, tx: usize) {
        self.tx = tx;
        self.reads.clear();
        self.cause = None;
        if let Keeper::Scheduler { deadline, .. } = &mut self.keeper {
            *deadline = None;
        }
    }

    pub(crate) fn end(&mut self) -> Result<Vec<Read<K, V>>, Cause<K>> {
        // The buffer stays with this thread; the reads leave in an allocation of their own size.
        let mut reads = Vec::with_capacity(self.reads.len());
        reads.append(&mut self.reads);
        mem::take(&mut self.cause).map_or(Ok(reads), Err)
    }
}
