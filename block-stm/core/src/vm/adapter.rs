//! A [`Vm`] as the block, the speculators and the ledger that the engine works with.

use super::txn::{Abort, Source, Txn};
use super::{Failure, Outcome, Vm};
use crate::host::{Admission, Block, Change, Ledger, Read, Speculator, View, Writes};
use crate::{Stats, Value};
use std::collections::{HashMap, hash_map::Entry};

type Effects<M> = (<M as Vm>::Output, Writes<<M as Vm>::Key, <M as Vm>::Value>);

pub(super) struct Transactions<'v, M>(pub(super) &'v M);

impl<M: Vm> Block for Transactions<'_, M> {
    type Key = M::Key;
    type Value = M::Value;
    type Output = Effects<M>;
    type Speculator<'a>
        = Machine<'a, M>
    where
        Self: 'a;

    fn transactions(&self) -> usize {
        self.0.transactions()
    }

    fn cost(&self, tx: usize) -> u64 {
        self.0.cost(tx)
    }

    fn speculator<'a>(&'a self, view: View<'a, M::Key, M::Value>) -> Option<Machine<'a, M>> {
        Some(Machine { vm: self.0, view })
    }
}

pub(super) struct Machine<'a, M: Vm> {
    vm: &'a M,
    view: View<'a, M::Key, M::Value>,
}

impl<'a, M: Vm> Speculator<'a, M::Key, M::Value> for Machine<'a, M> {
    type Output = Effects<M>;

    fn view(&mut self) -> &mut View<'a, M::Key, M::Value> {
        &mut self.view
    }

    fn execute(&mut self, tx: usize, writes: &mut Writes<M::Key, M::Value>) -> Option<Effects<M>> {
        let mut txn = Txn::new(self.vm, Source::Speculative(&mut self.view));
        let output = self.vm.execute(tx, &mut txn).ok()?;
        let changes = txn.into_writes();
        writes.extend_from_slice(&changes);
        Some((output, changes))
    }
}

pub(super) struct Changes<'v, M: Vm> {
    vm: &'v M,
    outputs: Vec<M::Output>,
    state: HashMap<M::Key, M::Value>,
}

impl<'v, M: Vm> Changes<'v, M> {
    pub(super) fn new(vm: &'v M) -> Self {
        Self { vm, outputs: Vec::with_capacity(vm.transactions()), state: HashMap::new() }
    }

    pub(super) fn into_outcome(self, stats: Stats<M::Key>) -> Outcome<M> {
        Outcome { outputs: self.outputs, changes: self.state, stats }
    }
}

impl<M: Vm> Ledger<M::Key, M::Value> for Changes<'_, M> {
    type Output = Effects<M>;
    type Error = Failure<M::Error>;

    fn admit(&mut self, _tx: usize) -> Result<Admission, Self::Error> {
        Ok(Admission::Include)
    }

    fn committed(&mut self, key: &M::Key) -> Option<M::Value> {
        self.state.get(key).cloned()
    }

    fn commit(
        &mut self,
        tx: usize,
        _reads: &[Read<M::Key, M::Value>],
        (output, changes): Effects<M>,
    ) -> Result<(), Self::Error> {
        for (key, change) in changes {
            match (self.state.entry(key), change) {
                (entry, Change::Set(value)) => drop(entry.insert_entry(value)),
                (Entry::Occupied(entry), Change::Add(delta)) => entry.into_mut().add(&delta),
                (Entry::Vacant(entry), Change::Add(delta)) => {
                    let base = self.vm.base(entry.key()).map_err(|error| Failure { tx, error })?;
                    entry.insert(base).add(&delta);
                }
            }
        }
        self.outputs.push(output);
        Ok(())
    }

    fn run(
        &mut self,
        tx: usize,
        writes: Option<&mut Writes<M::Key, M::Value>>,
    ) -> Result<(), Self::Error> {
        let mut txn = Txn::new(self.vm, Source::Committed(&self.state));
        let output = self.vm.execute(tx, &mut txn).map_err(|Abort(error)| Failure {
            tx,
            error: error.expect("the VM kept the interrupt of another run"),
        })?;
        let changes = txn.into_writes();
        writes.into_iter().for_each(|writes| writes.extend_from_slice(&changes));
        self.commit(tx, &[], (output, changes))
    }
}
