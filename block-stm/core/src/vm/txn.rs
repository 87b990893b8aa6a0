//! A VM, and its running transaction's handle on the state.

use super::Abort;
use crate::access::{Key, Value};
use crate::host::{Change, Interrupt, View, Writes};
use std::collections::HashMap;

/// A block of transactions, with the state before it.
pub trait Vm: Sync {
    /// A place in the state.
    type Key: Key;
    /// What a key holds.
    type Value: Value;
    /// What a transaction returns.
    type Output: Send;
    /// Why a transaction makes the whole block fail.
    type Error;

    /// How many transactions there are.
    fn transactions(&self) -> usize;

    /// What `key` holds before the block.
    fn base(&self, key: &Self::Key) -> Result<Self::Value, Self::Error>;

    /// Runs `tx`. It may run more than once and on inconsistent state, so it must depend on
    /// nothing but what `state` tells it, and have no other effect. An error or a panic counts
    /// only if it recurs on committed state.
    fn execute(
        &self,
        tx: usize,
        state: &mut Txn<'_, '_, Self>,
    ) -> Result<Self::Output, Abort<Self::Error>>;

    /// Roughly how many nanoseconds `tx` takes.
    fn cost(&self, _tx: usize) -> u64 {
        10_000
    }

    /// See [`Block::has_bounded_runs`](crate::host::Block::has_bounded_runs).
    fn has_bounded_runs(&self) -> bool {
        false
    }
}

/// `Abort<E>` cannot convert from both `E` and `Interrupt`, since they may be one type.
struct Interrupted<E>(Abort<E>);

impl<E> From<Interrupt> for Interrupted<E> {
    fn from(_: Interrupt) -> Self {
        Self(Abort(None))
    }
}

pub(super) enum TxnState<'t, 'a, M: Vm + ?Sized> {
    Speculative(&'t mut View<'a, M::Key, M::Value>),
    Committed(&'t HashMap<M::Key, M::Value>),
}

/// The state as one transaction sees it, its own changes included.
pub struct Txn<'t, 'a, M: Vm + ?Sized> {
    vm: &'t M,
    source: TxnState<'t, 'a, M>,
    changes: foldhash::HashMap<M::Key, Change<M::Value>>,
}

impl<'t, 'a, M: Vm + ?Sized> Txn<'t, 'a, M> {
    pub(super) fn new(vm: &'t M, source: TxnState<'t, 'a, M>) -> Self {
        Self { vm, source, changes: foldhash::HashMap::default() }
    }

    pub(super) fn into_writes(self) -> Writes<M::Key, M::Value> {
        self.changes.into_iter().collect()
    }

    /// The value of `key`. Conflicts with every earlier change to it.
    pub fn read(&mut self, key: &M::Key) -> Result<M::Value, Abort<M::Error>> {
        let delta = match self.changes.get(key) {
            Some(Change::Set(value)) => return Ok(value.clone()),
            Some(Change::Add(delta)) => Some(delta.clone()),
            None => None,
        };
        let mut value = match &mut self.source {
            TxnState::Committed(state) => {
                state.get(key).cloned().map_or_else(|| self.vm.base(key), Ok)?
            }
            TxnState::Speculative(view) => {
                let base = || self.vm.base(key).map_err(|error| Interrupted(error.into()));
                view.read(key.clone(), None, base).map_err(|Interrupted(abort)| abort)?.clone()
            }
        };
        delta.iter().for_each(|delta| value.add(delta));
        Ok(value)
    }

    /// Whether the value of `key` lies in `range`. A yes conflicts only with changes that make it
    /// a no. A no, or a check after this transaction's own add, is an exact read.
    pub fn lies_in(
        &mut self,
        key: &M::Key,
        range: <M::Value as Value>::Range,
    ) -> Result<bool, Abort<M::Error>> {
        let value = self.read(key)?;
        let holds = value.lies_in(&range, &value);
        if let TxnState::Speculative(view) = &mut self.source
            && holds
            && !self.changes.contains_key(key)
            && let Some(read) = view.reads_mut().last_mut()
        {
            read.range = Some(range);
        }
        Ok(holds)
    }

    /// Replaces the value of `key`.
    pub fn write(&mut self, key: M::Key, value: M::Value) {
        self.changes.insert(key, Change::Set(value));
    }

    /// Adds to the value of `key` without looking at it, which conflicts with nothing. A second
    /// add to the same key in one transaction is an exact read.
    pub fn add(
        &mut self,
        key: M::Key,
        delta: <M::Value as Value>::Delta,
    ) -> Result<(), Abort<M::Error>> {
        let change = if self.changes.contains_key(&key) {
            let mut value = self.read(&key)?;
            value.add(&delta);
            Change::Set(value)
        } else {
            Change::Add(delta)
        };
        self.changes.insert(key, change);
        Ok(())
    }

    /// Ends the run if it has read a stale value or is no longer needed. Call it in any loop that
    /// stale state could make long.
    pub fn poll(&mut self) -> Result<(), Abort<M::Error>> {
        match &mut self.source {
            TxnState::Speculative(view) => view.poll().map_err(|_| Abort(None)),
            TxnState::Committed(_) => Ok(()),
        }
    }
}
