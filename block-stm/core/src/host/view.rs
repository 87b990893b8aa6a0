//! The state as an incarnation sees it. Reading through it builds the incarnation's read set.

use crate::access::{Key, Origin, Read, Value};
use crate::memory::{Found, Memory, StaleRead};

/// The run must end now. The engine knows why, and will run the transaction again if need be.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the speculative run was interrupted")]
#[non_exhaustive]
pub struct Interrupt;

/// Why an incarnation did not run to its end.
pub(crate) enum Interruption<K> {
    /// It met an ESTIMATE, or something that it had read has changed.
    Stale(StaleRead<K>),
    /// Nobody needs its result, or its thread is needed elsewhere.
    Cancelled,
}

/// Decides whether one thread's incarnations may go on. It is the scheduler, or the abstract locks.
pub(crate) trait Supervisor<K>: Send + Sync {
    /// Called before each incarnation.
    fn begin(&mut self) {}

    /// Called before each read, and may wait.
    fn allow_read(&mut self, _key: &K, _hash: u64, _range: bool) -> Result<(), Interruption<K>> {
        Ok(())
    }

    /// Called whenever the incarnation of `tx` polls.
    fn cancels(&mut self, tx: usize) -> bool;
}

/// The state as the transactions before the running one have left it so far.
pub struct View<'a, K, V: Value> {
    memory: &'a Memory<K, V>,
    supervisor: Box<dyn Supervisor<K> + 'a>,
    tx: usize,
    read_set: Vec<Read<K, V>>,
    interruption: Option<Interruption<K>>,
}

impl<'a, K: Key, V: Value> View<'a, K, V> {
    pub(crate) fn new(memory: &'a Memory<K, V>, supervisor: impl Supervisor<K> + 'a) -> Self {
        let supervisor = Box::new(supervisor);
        Self { memory, supervisor, tx: 0, read_set: Vec::new(), interruption: None }
    }

    /// Reads `key`, exactly or within `range`. `base` loads what it held before the block.
    #[inline]
    pub fn read<E: From<Interrupt>>(
        &mut self,
        key: K,
        range: Option<V::Range>,
        mut base: impl FnMut() -> Result<V, E>,
    ) -> Result<&V, E> {
        // A VM may swallow an interrupt, and must then take no more locks.
        if self.interruption.is_some() {
            return Err(Interrupt.into());
        }
        let hash = self.memory.hash(&key);
        let allowed = self.supervisor.allow_read(&key, hash, range.is_some());
        allowed.map_err(|why| self.interrupt(why))?;
        let mut loaded = None;
        let (value, origin) = loop {
            let (found, is_contended) = self.memory.read(&key, hash, self.tx, loaded.as_ref());
            match found {
                Found::Nothing => break (loaded.map_or_else(base, Ok)?, Origin::Base),
                Found::Value(value) => break (value, Origin::Memory { is_contended }),
                Found::NeedsBase => loaded = Some(base()?),
                Found::Estimate(writer) => {
                    let stale = StaleRead { key, blocking_tx: Some(writer) };
                    return Err(self.interrupt(Interruption::Stale(stale)).into());
                }
            }
        };
        let read = Read { key, value, range, rebased: false, origin, hash };
        Ok(&self.read_set.push_mut(read).value)
    }

    /// Records that the run takes `key` to hold `value`, which it knows from elsewhere. Only the
    /// commit step checks that, and only the ledger's `committed` can confirm it. No poll finds it
    /// wrong, so it is only for a VM whose runs end by themselves.
    pub fn assume(&mut self, key: K, range: Option<V::Range>, value: V) {
        self.read_set.push(Read::new(key, value, range));
    }

    /// This run's reads in order, so that their ranges can be settled once their use is known.
    pub fn reads_mut(&mut self) -> &mut [Read<K, V>] {
        &mut self.read_set
    }

    /// Drops the reads so far, for a run that starts over and uses none of them.
    pub fn forget_reads(&mut self) {
        self.read_set.clear();
    }

    /// Ends a run that has read a stale value or is no longer needed. Stale state can send a
    /// transaction into a long loop, so call this about every hundred microseconds.
    pub fn poll(&mut self) -> Result<(), Interrupt> {
        if self.supervisor.cancels(self.tx) {
            return Err(self.interrupt(Interruption::Cancelled));
        }
        let validated = self.memory.validate_read_set(self.tx, &self.read_set);
        validated.map_err(|stale| self.interrupt(Interruption::Stale(stale)))
    }

    fn interrupt(&mut self, why: Interruption<K>) -> Interrupt {
        self.interruption.get_or_insert(why);
        Interrupt
    }

    pub(crate) fn begin(&mut self, tx: usize) {
        self.tx = tx;
        self.read_set.clear();
        self.interruption = None;
        self.supervisor.begin();
    }

    /// The incarnation's read set, unless it was interrupted.
    pub(crate) fn end(&mut self) -> Result<Vec<Read<K, V>>, Interruption<K>> {
        // The buffer stays with this thread; the reads leave in an allocation of their own size.
        let mut read_set = Vec::with_capacity(self.read_set.len());
        read_set.append(&mut self.read_set);
        self.interruption.take().map_or(Ok(read_set), Err)
    }
}
