//! One thread's EVM: stock revm, watched so that the engine learns what each run depended on.
//!
//! | Module | Job |
//! |---|---|
//! | `handler`, `interpreter`, `instructions` | The places at which revm's own code is wrapped |
//! | `tracking` | What a run read, and which parts of that mattered |
//! | `lazy` | Storage slots that are followed as futures |
//! | `fast_paths` | Optional faster ways to do some of revm's work |
//! | `hashing` | Remembered and batched hashes, and the blooms that are made of them |
//! | `bn254` | Curve multiplications, and pairings in parts |
//! | `reuse` | The maps that are kept from one run to the next, and the prefetching of code |
//! | `effects`, `plan` | What a run made |

mod alloy;
mod bn254;
mod effects;
mod fast_paths;
mod handler;
mod hashing;
mod instructions;
mod interpreter;
mod lazy;
mod plan;
mod reuse;
#[cfg(test)]
mod tests;
mod tracking;

use crate::state::{CommittedState, Credit, Generations, Read, StateDelta, StateKey, Writes};
use crate::{ChainSpec, FastPaths};
use alloy_evm::eth::spec::EthExecutorSpec;
use alloy_evm::{EthEvmFactory, Evm, EvmEnv, EvmFactory};
use alloy_primitives::U256;
use block_stm::host::Change;
pub(crate) use effects::Effects;
use fast_paths::{inner_loop, transfer};
use handler::TrackingHandler;
pub(crate) use hashing::Blooms;
pub(crate) use lazy::{Laziness, MAX_LAZY_SLOTS};
pub(crate) use plan::{Access, CallEffect, Plan};
use reuse::Reuse;
use revm::context::{Transaction, TxEnv};
use revm::handler::Handler;
use revm::precompile::bn254::mul;
use revm::primitives::hardfork::SpecId;
use std::sync::Arc;
use tracking::{Assumptions, Context, EvmError, Parties, Provider, Reader, RevmEvm, Speculative};
pub(crate) use tracking::{Constants, Proofs, StateSource, UnpublishedAdds};

pub(crate) struct Machine<'a> {
    evm: RevmEvm<'a>,
    /// `None` inside a node, which brings its own precompiles, builds the receipts and commits.
    chain: Option<&'a ChainSpec>,
    fast_paths: FastPaths,
    /// Whether every run must give revm's full report.
    reports_in_full: bool,
    /// Whether a fee has been published, so that other threads know that the beneficiary exists.
    has_shown_fee: bool,
    reuse: Reuse,
}

impl<'a> Machine<'a> {
    pub(crate) fn new(
        chain: &'a ChainSpec,
        env: EvmEnv,
        source: StateSource<'a>,
        reports_in_full: bool,
        fast_paths: FastPaths,
    ) -> Self {
        let mut machine =
            Self { chain: Some(chain), reports_in_full, ..Self::in_node(env, source, fast_paths) };
        chain.precompiles.install(machine.precompiles_mut());
        machine.trust_precompiles();
        machine
    }

    /// A machine whose runs give revm's full report, and nothing that only our own commit needs.
    pub(crate) fn in_node(env: EvmEnv, source: StateSource<'a>, mut fast_paths: FastPaths) -> Self {
        let stock = EthEvmFactory::default().create_evm(Reader::new(source), env).into_inner();
        let revm::context::Evm { ctx, inspector, instruction, precompiles, frame_stack } = stock;
        let precompiles = Provider { map: precompiles, multiplies: false };
        let mut evm = RevmEvm { ctx, inspector, instruction, precompiles, frame_stack };
        instructions::install(
            evm.instruction.instruction_table_mut(),
            evm.ctx.cfg.spec,
            fast_paths,
        );
        fast_paths.inner_loop &= inner_loop::matches_costs(evm.instruction.gas_table());
        let reuse = Reuse::default();
        Self { evm, chain: None, fast_paths, reports_in_full: true, has_shown_fee: false, reuse }
    }

    /// Tells the machine that its precompiles are the stock ones, but for those that its chain has
    /// replaced.
    fn trust_precompiles(&mut self) {
        let is_replaced = self.chain.is_some_and(|it| it.precompiles.contains(&mul::ADDRESS));
        self.evm.precompiles.multiplies = self.fast_paths.curve_multiplication && !is_replaced;
    }

    /// Lets the machine use and add to the block's `proofs`. Its precompiles must be the stock ones,
    /// but for those that its chain has replaced.
    pub(crate) fn share_proofs(&mut self, proofs: &Arc<Proofs>) {
        self.trust_precompiles();
        if self.fast_paths.deferred_proofs {
            let replaced = self.chain.iter().flat_map(|chain| chain.precompiles.addresses());
            self.reader().assumptions = Assumptions::new(Arc::clone(proofs), replaced.collect());
        }
    }

    /// The source of a machine that was made to speculate.
    pub(crate) fn speculative(&mut self) -> &mut Speculative<'a> {
        match &mut self.evm.ctx.journaled_state.database.source {
            StateSource::Speculative(source) => source,
            StateSource::Committed { .. } | StateSource::Lent(_) => {
                unreachable!("the ledger's machine does not speculate")
            }
        }
    }

    /// The state of the ledger's machine.
    #[inline]
    pub(crate) fn committed(&mut self) -> &mut CommittedState<'a> {
        match &mut self.evm.ctx.journaled_state.database.source {
            StateSource::Committed { state, .. } => state,
            StateSource::Speculative(_) | StateSource::Lent(_) => {
                unreachable!("only the ledger's machine commits")
            }
        }
    }

    /// The reads of the last run on committed state, if they are recorded.
    pub(crate) fn recorded_reads(&mut self) -> Option<&mut Vec<Read>> {
        match &mut self.evm.ctx.journaled_state.database.source {
            StateSource::Committed { reads, .. } => reads.as_mut(),
            StateSource::Speculative(_) | StateSource::Lent(_) => None,
        }
    }

    /// How often each account's storage had been wiped before the last run.
    pub(crate) fn generations(&mut self) -> &mut Generations {
        self.reader().source.generations()
    }

    /// Takes the transaction of the last run.
    pub(crate) fn take_tx(&mut self) -> TxEnv {
        std::mem::take(&mut self.evm.ctx.tx)
    }

    /// Whether a touch leaves an empty account in place, as it did before EIP-161.
    pub(crate) fn keeps_empty_accounts(&self) -> bool {
        !self.evm.ctx.cfg.spec.is_enabled_in(SpecId::SPURIOUS_DRAGON)
    }

    /// Runs `tx` and overwrites `effects`.
    pub(crate) fn run(
        &mut self,
        tx: TxEnv,
        laziness: Laziness<'_>,
        effects: &mut Effects,
    ) -> Result<(), EvmError> {
        effects.clear();
        let keeps_empty = self.keeps_empty_accounts();
        self.evm.ctx.tx = tx;
        let tx = &self.evm.ctx.tx;
        let asks_if_recipient_exists = if tx.value.is_zero() {
            keeps_empty
        } else {
            // A precompile can fail, which takes the value back and may still leave a touch.
            let is_precompile = |to| self.evm.precompiles.map.get(to).is_some();
            (keeps_empty && tx.kind.to().is_some_and(is_precompile))
                || self.evm.ctx.cfg.spec.is_enabled_in(SpecId::AMSTERDAM)
        };
        let parties = Parties {
            sender: tx.caller,
            nonce: tx.nonce,
            deposit: tx.max_balance_spending().unwrap_or(U256::MAX),
            payee: tx.kind.into_to().filter(|_| !asks_if_recipient_exists),
        };
        let may_be_transfer = self.fast_paths.transfers && tx.data.is_empty();
        self.reader().begin(parties);
        if may_be_transfer {
            if transfer::run(&mut self.evm, effects).is_some() {
                self.reader().end();
                effects.report = self.reports_in_full.then(|| transfer::report(&effects.changes));
                return Ok(());
            }
            self.reader().begin(parties);
        }
        let outcome = self.run_evm(laziness, effects);
        if outcome.is_err() {
            self.evm.ctx.error = Ok(());
            self.reader().notice_everything();
        }
        self.reader().end();
        effects.checks = self.reader().assumptions.take();
        outcome
    }

    /// Runs the transaction with this index on the view, and appends its changes to `writes`. Returns
    /// `None` if the run failed.
    pub(crate) fn speculate(
        &mut self,
        (index, tx): (usize, TxEnv),
        laziness: Laziness<'_>,
        unpublished: Option<&'a UnpublishedAdds<'a>>,
        effects: &mut Effects,
        writes: &mut Writes,
    ) -> Option<()> {
        // Such a transaction is refused at commit, and may be made to run for very long.
        if tx.gas_limit > self.evm.ctx.block.gas_limit {
            return None;
        }
        self.speculative().unpublished = unpublished.map(|unpublished| (unpublished, index));
        self.run(tx, laziness, effects).ok().filter(|()| !self.speculative().failed)?;
        self.append_writes(effects, unpublished.is_some(), writes);
        Some(())
    }

    fn run_evm(&mut self, laziness: Laziness<'_>, effects: &mut Effects) -> Result<(), EvmError> {
        let keeps_empty = self.keeps_empty_accounts();
        let precompiles = self.chain.map(|chain| &chain.precompiles);
        let mut handler =
            TrackingHandler::new(precompiles, self.fast_paths, laziness, &mut self.reuse);
        let result = handler.run(&mut self.evm);
        let journal = &mut self.evm.ctx.journaled_state;
        let mut state = journal.inner.finalize();
        let result = result?;

        effects.fee = handler.fee.get();
        if let Some(chain) = self.chain {
            if self.fast_paths.blooms {
                journal.database.blooms.accrue(result.logs(), &mut effects.bloom);
            } else {
                effects.bloom.accrue_logs(result.logs());
            }
            let deposits = chain.deposit_contract_address();
            effects.may_deposit =
                result.logs().iter().any(|log| deposits.is_none_or(|at| log.address == at));
        }
        effects.result = result;
        let slots = &journal.database.futures.slots;
        effects.tracked.extend(slots.reads());
        effects.untrackable.extend_from_slice(&journal.database.untrackable);
        let is_lazy = |address: &_, slot: &_| slots.is_lazy(address, slot);
        let is_complete = effects.changes.extract(
            &mut state,
            keeps_empty,
            &handler.created,
            &handler.overpaid,
            is_lazy,
        );
        if !is_complete && self.chain.is_some() {
            effects.report = self.reports_in_full.then(|| state.clone());
            for change in effects.changes.accounts.iter().filter(|change| change.is_routine) {
                state.remove(&change.address);
            }
            // The `State` takes the original of an account that it has not loaded from here.
            for (address, &balance) in &handler.overpaid {
                if let Some(payer) = state.get_mut(address) {
                    payer.original_info_mut().balance = balance;
                }
            }
            effects.unusual = Some(state);
        } else if self.reports_in_full {
            effects.report = Some(state);
        } else {
            journal.inner.state = self.reuse.recycle(state);
        }
        Ok(())
    }

    /// The last run's changes and its unpaid fee, for the other threads to see. With
    /// `holds_back_adds`, all but the [`UnpublishedAdds`].
    pub(crate) fn append_writes(
        &mut self,
        effects: &Effects,
        holds_back_adds: bool,
        writes: &mut Writes,
    ) {
        let Context { tx, journaled_state, .. } = &mut self.evm.ctx;
        let is_held_back = |change: &_| holds_back_adds && tracking::is_unpublished(change, tx);
        let generations = journaled_state.database.source.generations();
        effects.changes.append_writes(generations, is_held_back, writes);
        if let Some(fee) = effects.fee.filter(|_| !(holds_back_adds && self.has_shown_fee)) {
            let credit = Credit::of(fee, self.keeps_empty_accounts());
            let key = StateKey::Account(self.evm.ctx.block.beneficiary);
            writes.push((key, Change::Add(StateDelta::Account(credit))));
            self.has_shown_fee |= !fee.is_zero();
        }
    }

    fn reader(&mut self) -> &mut Reader<'a> {
        &mut self.evm.ctx.journaled_state.database
    }

    /// Warms the precompiles, as the first transaction on an EVM does for later system calls.
    pub(crate) fn warm_precompiles(&mut self) {
        use revm::{context::JournalTr, handler::PrecompileProvider};
        let addresses = PrecompileProvider::<Context<'a>>::warm_addresses(&self.evm.precompiles);
        self.evm.ctx.journaled_state.warm_precompiles(addresses);
    }
}
