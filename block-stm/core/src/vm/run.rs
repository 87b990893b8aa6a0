//! Runs a [`Vm`] on the engine, with a ledger that keeps the block's changes in a map.

use super::txn::{Txn, TxnState};
use super::{Failure, Vm};
use crate::access::Value;
use crate::host::{Admission, Change, FunctionBlock, Ledger, Read, Writes};
use crate::{engine::Engine, scheduler::Graph, stats::Stats};
use std::collections::{HashMap, hash_map::Entry};

/// What running the transactions one after the other would have given.
#[non_exhaustive]
pub struct Outcome<M: Vm> {
    /// What each transaction returned.
    pub outputs: Vec<M::Output>,
    /// The final value of every key that was written.
    pub changes: HashMap<M::Key, M::Value>,
    /// What the engine did.
    pub stats: Stats<M::Key>,
}

impl Engine {
    /// Runs the VM's block with Block-STM.
    pub fn run<M: Vm>(&mut self, vm: &M) -> Result<Outcome<M>, Failure<M::Error>> {
        self.run_vm(vm, None)
    }

    /// Runs the VM's block in the order that `graph` allows; see [`replay`](Self::replay).
    pub fn run_graph<M: Vm>(
        &mut self,
        vm: &M,
        graph: &Graph,
    ) -> Result<Outcome<M>, Failure<M::Error>> {
        self.run_vm(vm, Some(graph))
    }

    fn run_vm<M: Vm>(
        &mut self,
        vm: &M,
        graph: Option<&Graph>,
    ) -> Result<Outcome<M>, Failure<M::Error>> {
        let block = FunctionBlock {
            transactions: vm.transactions(),
            cost: &|tx| vm.cost(tx),
            has_bounded_runs: vm.has_bounded_runs(),
            execute: &|tx, view, writes| {
                let mut txn = Txn::new(vm, TxnState::Speculative(view));
                let output = vm.execute(tx, &mut txn).ok()?;
                let changes = txn.into_writes();
                writes.extend_from_slice(&changes);
                Some((output, changes))
            },
        };
        let outputs = Vec::with_capacity(block.transactions);
        let mut ledger = MapLedger { vm, outputs, state: HashMap::new() };
        let stats = self.drive(&block, graph, &mut ledger)?;
        Ok(Outcome { outputs: ledger.outputs, changes: ledger.state, stats })
    }
}

type VmOutput<M> = (<M as Vm>::Output, Writes<<M as Vm>::Key, <M as Vm>::Value>);

struct MapLedger<'v, M: Vm> {
    vm: &'v M,
    outputs: Vec<M::Output>,
    state: HashMap<M::Key, M::Value>,
}

impl<M: Vm> Ledger<M::Key, M::Value> for MapLedger<'_, M> {
    type Output = VmOutput<M>;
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
        (output, changes): VmOutput<M>,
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
        let mut txn = Txn::new(self.vm, TxnState::Committed(&self.state));
        let output = self.vm.execute(tx, &mut txn).map_err(|abort| abort.into_failure(tx))?;
        let changes = txn.into_writes();
        writes.into_iter().for_each(|writes| writes.extend_from_slice(&changes));
        self.commit(tx, &[], (output, changes))
    }
}
