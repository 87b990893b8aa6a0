//! A hinted block as the engine sees it, and each thread's speculative machine.

use super::BlockHint;
use crate::machine::{Constants, Effects, Laziness, Machine, Proofs, StateSource, UnpublishedAdds};
use crate::state::{Base, Frozen, StateKey, StateValue, View, Writes};
use crate::tuning::{Options, cost};
use alloy_evm::precompiles::{DynPrecompile, PrecompileInput};
use alloy_evm::{Evm, EvmEnv};
use alloy_primitives::{Address, map::AddressSet};
use block_stm::host::{self, Check};
use revm::{context::TxEnv, precompile::PrecompileError};
use std::sync::Arc;

pub(super) struct HintedBlock {
    pub(super) hint: BlockHint,
    pub(super) env: EvmEnv,
    /// The addresses of the node's precompiles, unless they are known to be the stock ones.
    pub(super) foreign_precompiles: Option<AddressSet>,
    pub(super) unpublished: Option<UnpublishedAdds<'static>>,
    pub(super) proofs: Arc<Proofs>,
    pub(super) options: Options,
    /// It holds only the shared reads, since the node's state is out of the other threads' reach.
    pub(super) frozen: Frozen,
}

/// A speculative run, with all that it depended on besides its reads.
pub(super) struct HintedRun {
    pub(super) tx: TxEnv,
    pub(super) constants: Constants,
    pub(super) effects: Effects,
}

impl host::Block for HintedBlock {
    type Key = StateKey;
    type Value = StateValue;
    type Output = Box<HintedRun>;
    type Speculator<'a> = NodeSpeculator<'a>;

    fn transactions(&self) -> usize {
        self.hint.transactions.len()
    }

    fn cost(&self, tx: usize) -> u64 {
        let gas = self.hint.schedule.as_ref().map(|schedule| schedule.gas()[tx]);
        self.hint.transactions.get(tx).map_or(0, |tx| cost(tx, gas))
    }

    fn has_bounded_runs(&self) -> bool {
        true
    }

    fn speculator<'a>(&'a self, view: View<'a>) -> Option<NodeSpeculator<'a>> {
        let base = Base::new(&self.frozen, self.hint.databases.open()?);
        let mut machine = Machine::in_node(
            self.env.clone(),
            StateSource::speculative(view, base),
            self.options.fast_paths,
        );
        match &self.foreign_precompiles {
            Some(addresses) => stand_in(&mut machine, addresses),
            None => machine.share_proofs(&self.proofs),
        }
        Some(NodeSpeculator { machine, block: self })
    }

    fn checks<'o>(&self, run: &'o Box<HintedRun>) -> &'o [Check] {
        &run.effects.checks
    }
}

/// The node's precompiles cannot cross threads. Nor can the stock ones be used in their place: reth
/// wraps each in a closure that caches its answers, and that cannot be told from a closure that gives
/// other answers. So the machine only gets their addresses, which are warm, and a run that calls one
/// fails. The calling thread then runs that transaction with the node's own precompiles.
fn stand_in(machine: &mut Machine<'_>, addresses: &AddressSet) {
    let precompiles = machine.precompiles_mut();
    let stock: Vec<Address> = precompiles.addresses().copied().collect();
    stock.iter().for_each(|address| precompiles.apply_precompile(address, |_| None));
    let refuse = |_: PrecompileInput<'_>| Err(PrecompileError::Fatal(String::new()));
    precompiles.extend_precompiles(addresses.iter().map(|&at| (at, DynPrecompile::from(refuse))));
}

pub(super) struct NodeSpeculator<'a> {
    machine: Machine<'a>,
    block: &'a HintedBlock,
}

impl<'a> host::Speculator<'a, StateKey, StateValue> for NodeSpeculator<'a> {
    type Output = Box<HintedRun>;

    fn view(&mut self) -> &mut View<'a> {
        &mut self.machine.speculative().view
    }

    fn execute(&mut self, tx: usize, writes: &mut Writes) -> Option<Box<HintedRun>> {
        let Self { machine, block } = self;
        let laziness = match &block.hint.schedule {
            Some(schedule) => Laziness::Listed(schedule.lazy_slots(tx)),
            None if block.options.lazy_storage => Laziness::Contended,
            None => Laziness::Off,
        };
        let (env, mut effects) = (block.hint.transactions.env(tx)?, Effects::default());
        machine.speculative().constants = Some(Constants::default());
        machine.speculate((tx, env), laziness, block.unpublished.as_ref(), &mut effects, writes)?;
        let constants = machine.speculative().constants.take()?;
        Some(Box::new(HintedRun { tx: machine.take_tx(), constants, effects }))
    }
}
