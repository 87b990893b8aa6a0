//! The ordered step: alloy-evm's stock block executor, fed one finished transaction at a time.

use super::BlockJob;
use super::accounting::{Stock, check_gas, count_gas};
use super::receipts::{ReceiptStub, Receipts};
use super::walk::Correction;
use crate::conflicts::CommittedTx;
use crate::machine::{Effects, Machine, StateSource};
use crate::policy::{Included, Policy};
use crate::state::{
    CommittedState, Credit, DatabaseError, Failed, Presence, Read, StateKey, StateValue, Touch,
    Writes, credited, rebase,
};
use crate::{BlockResult, CancelToken, Error, RecoveredTx, block};
use alloy_consensus::Transaction;
use alloy_evm::block::{BlockExecutionError, BlockExecutor};
use alloy_evm::eth::receipt_builder::AlloyReceiptBuilder;
use alloy_evm::{Evm, EvmEnv, ToTxEnv};
use alloy_primitives::Address;
use block_stm::host::{self, Admission, ShardedLedger, Workers};
use revm::context::result::EVMError;
use std::mem;

pub(super) struct BlockLedger<'a> {
    pub(super) stock: HeldStock<'a>,
    pub(super) transactions: &'a [RecoveredTx],
    pub(super) receipts: Receipts,
    pub(super) beneficiary: Address,
    pub(super) keeps_empty: bool,
    pub(super) policy: &'a mut dyn Policy,
    finds_conflicts: bool,
    is_sharded: bool,
    /// The transaction at which the shards last made room.
    pub(super) grown_at: usize,
    /// The most transactions that can fit into the block.
    pub(super) expected: usize,
    /// What the reports of the current stretch still lack, the last transaction's first.
    pub(super) corrections: Vec<(usize, Correction)>,
    cancel: Option<&'a CancelToken>,
    /// The current transaction, for the report of a panic.
    current: &'a mut Option<usize>,
    database_error: &'a DatabaseError,
    holds_back_adds: bool,
    finished: Option<FinishedBlock>,
    /// Buffers that are kept from one transaction to the next.
    effects: Option<Box<Effects>>,
    presences: Vec<Presence>,
}

/// The stock executor, until the steps after the last transaction consume it.
pub(super) struct HeldStock<'a>(Option<Stock<'a>>);

impl<'a> HeldStock<'a> {
    const UNFINISHED: &'static str = "the ledger is used only until it is finished";

    #[inline]
    pub(super) fn get(&mut self) -> &mut Stock<'a> {
        self.0.as_mut().expect(Self::UNFINISHED)
    }

    fn take(&mut self) -> Stock<'a> {
        self.0.take().expect(Self::UNFINISHED)
    }
}

pub(super) struct FinishedBlock {
    pub(super) result: BlockResult,
    pub(super) is_merged: bool,
}

impl<'a> BlockLedger<'a> {
    /// Takes the steps before the first transaction.
    pub(super) fn open(
        job: &BlockJob<'a>,
        env: EvmEnv,
        mut state: CommittedState<'a>,
        policy: &'a mut dyn Policy,
        current: &'a mut Option<usize>,
    ) -> Result<Self, Error> {
        let (database_error, reports_in_full) = (state.error, state.is_watched());
        let finds_conflicts = policy.conflicts().is_some();
        let is_sharded = state.layers().0.is_sharded();
        let source = StateSource::Committed { state, reads: finds_conflicts.then(Vec::new) };
        let machine = Machine::new(job.chain, env, source, reports_in_full, job.options.fast_paths);
        let context = block::context(&job.block.header, &job.block.body);
        let mut stock = Stock::new(machine, context, job.chain, AlloyReceiptBuilder::default());
        let _span = tracing::trace_span!("before_transactions").entered();
        let applied = stock.apply_pre_execution_changes();
        applied.map_err(|error| explain(database_error, error))?;
        let (transactions, cancel) = (&job.block.body.transactions, job.cancel);
        Ok(Self {
            receipts: Receipts::new(mem::take(&mut stock.receipts)),
            beneficiary: stock.evm.block().beneficiary,
            keeps_empty: stock.evm.keeps_empty_accounts(),
            stock: HeldStock(Some(stock)),
            finds_conflicts,
            is_sharded,
            grown_at: 0,
            expected: job.expected(),
            corrections: Vec::new(),
            transactions,
            policy,
            cancel,
            current,
            database_error,
            holds_back_adds: job.has_unpublished_adds(),
            finished: None,
            effects: None,
            presences: Vec::new(),
        })
    }

    pub(super) fn state(&mut self) -> &mut CommittedState<'a> {
        self.stock.get().evm.committed()
    }

    pub(super) fn into_finished(self) -> FinishedBlock {
        self.finished.expect("the engine finishes the ledger of every block that succeeds")
    }

    /// What the beneficiary is still owed for a run.
    pub(super) fn fee(&self, effects: &Effects) -> Option<Credit> {
        effects.fee.map(|amount| Credit::of(amount, self.keeps_empty))
    }

    #[inline]
    pub(super) fn count_gas(&mut self, index: usize, effects: &Effects) -> ReceiptStub {
        let tx = &self.transactions[index];
        count_gas(self.stock.get(), tx, effects)
    }

    /// The stock executor searches all its receipts for deposits, so it gets only those that may
    /// have one.
    pub(super) fn issue_receipt(&mut self, index: usize, effects: &mut Effects) {
        let stub = self.count_gas(index, effects);
        let receipt = self.receipts.push(stub, effects);
        if effects.may_deposit {
            self.stock.get().receipts.push(receipt.clone());
        }
    }

    /// Pays the fee and commits. `reads` hold on the committed state, and have its values.
    fn apply(&mut self, index: usize, reads: &[Read], effects: &mut Effects) -> Result<(), Error> {
        let (beneficiary, credit) = (self.beneficiary, self.fee(effects));
        let stock = self.stock.get();
        let committed = stock.evm.committed();
        let unreadable = |failed: Failed| failure(self.database_error, Some(index), failed);
        // The one read that can fail comes first, so that no transaction is committed by half.
        let fee = match credit {
            Some(credit) => Some((
                beneficiary,
                credit,
                committed.load_presence(beneficiary).map_err(unreadable)?,
            )),
            None => None,
        };
        if self.finds_conflicts {
            let (changes, presences) = (&effects.changes, &mut self.presences);
            presences.clear();
            presences.extend(changes.accounts.iter().map(|change| {
                let seen = || Presence::of(change.before.as_ref());
                committed.presence(&change.address).unwrap_or_else(seen)
            }));
            self.policy.observe(CommittedTx { index, reads, changes, presences, fee });
        }
        self.policy.record(Included::new(index, reads, effects))?;

        let Effects { report, unusual, changes, .. } = effects;
        for state in [&mut *report, &mut *unusual].into_iter().flatten() {
            rebase(state, reads, changes, |address| committed.held(address).flatten());
        }
        if let (Some(report), Some(credit)) = (&mut *report, &credit) {
            report.insert(beneficiary, credited(committed.held(beneficiary).flatten(), credit));
        }
        let is_unusual = unusual.is_some();
        if let Some(unusual) = unusual.take() {
            committed.commit_unwatched(unusual);
        }
        for change in changes.accounts.iter().filter(|change| change.is_routine || !is_unusual) {
            if let Some(touch) = change.touch() {
                committed.add(touch, changes.slots_of(change));
            }
        }
        if let Some(credit) = &credit {
            committed.add(Touch::fee(beneficiary, credit), &[]);
        }
        if let Some(report) = report.take() {
            committed.report(report);
        }
        self.issue_receipt(index, effects);
        Ok(())
    }
}

impl host::Ledger<StateKey, StateValue> for BlockLedger<'_> {
    type Output = Box<Effects>;
    type Error = Error;

    fn admit(&mut self, index: usize) -> Result<Admission, Error> {
        *self.current = Some(index);
        if self.cancel.is_some_and(CancelToken::is_cancelled) {
            return Err(Error::Cancelled);
        }
        let gas_limit = self.transactions[index].gas_limit();
        let gas = check_gas(self.stock.get(), index, gas_limit);
        self.policy.admit(index, gas)
    }

    #[inline]
    fn prefetch(&self, reads: &[Read], effects: &Box<Effects>) {
        effects.prefetch(reads);
    }

    #[inline]
    fn committed(&mut self, key: &StateKey) -> Option<StateValue> {
        self.state().peek(key)
    }

    fn accepts(&mut self, reads: &[Read], effects: &Box<Effects>) -> bool {
        let is_bound = self.policy.tracks_changed_slots();
        self.policy.conflicts().filter(|_| is_bound).is_none_or(|conflicts| {
            (0..).zip(reads).all(|(position, read)| {
                effects.tracks_as_due(position, conflicts.is_changed_slot(&read.key))
            })
        })
    }

    fn commit(
        &mut self,
        index: usize,
        reads: &[Read],
        mut effects: Box<Effects>,
    ) -> Result<(), Error> {
        self.apply(index, reads, &mut effects)
    }

    fn run(&mut self, index: usize, writes: Option<&mut Writes>) -> Result<(), Error> {
        let mut effects = self.effects.take().unwrap_or_default();
        let stock = self.stock.get();
        let (machine, tx) = (&mut stock.evm, &self.transactions[index]);
        self.database_error.set(None);
        let mut outcome = Ok(());
        self.policy.with_laziness(index, &mut |laziness| {
            outcome = machine.run(tx.to_tx_env(), laziness, &mut effects)
        });
        machine.committed().cache_fetched(&effects.changes);
        match outcome {
            Ok(()) => {}
            Err(EVMError::Transaction(reason)) => return self.policy.refuse(index, reason),
            Err(error) => return Err(failure(self.database_error, Some(index), error)),
        }
        if let Some(writes) = writes {
            machine.append_writes(&effects, self.holds_back_adds, writes);
        }
        let reads = machine.recorded_reads().map(mem::take).unwrap_or_default();
        self.apply(index, &reads, &mut effects)?;
        if let Some(buffer) = self.stock.get().evm.recorded_reads() {
            *buffer = reads;
        }
        self.effects = Some(effects);
        Ok(())
    }

    fn sharded(
        &mut self,
    ) -> Option<&mut dyn ShardedLedger<StateKey, StateValue, Output = Box<Effects>, Error = Error>>
    {
        if self.is_sharded { Some(self) } else { None }
    }

    fn finish(&mut self) -> Result<(), Error> {
        self.finish_on(Workers::CALLER)
    }

    fn finish_on(&mut self, workers: Workers<'_>) -> Result<(), Error> {
        *self.current = None;
        let _span = tracing::trace_span!("after_transactions").entered();
        self.policy.finish()?;
        let (receipts, freeing) = self.receipts.finish();
        let forked_on = self.state().layers().0.worth_forking_on(workers);
        let histories = self.policy.conflicts().into_iter().flat_map(|conflicts| conflicts.close());
        forked_on.for_each(histories.chain(freeing), |job| job());
        let mut stock = self.stock.take();
        if !receipts.is_empty() {
            stock.evm.warm_precompiles();
        }
        stock.evm.committed().next_access_index();
        self.database_error.set(None);
        let (mut machine, mut result) =
            stock.finish().map_err(|error| explain(self.database_error, error))?;
        result.receipts = receipts;
        self.finished =
            Some(FinishedBlock { result, is_merged: machine.committed().write_out(workers) });
        Ok(())
    }
}

/// A failure that is the database's if it has failed, and otherwise fatal.
fn failure(database: &DatabaseError, index: Option<usize>, otherwise: impl ToString) -> Error {
    match database.take() {
        Some(source) => Error::Database { index, source },
        None => Error::Fatal { index, message: otherwise.to_string() },
    }
}

/// Sorts an error from before the first transaction or after the last.
fn explain(database: &DatabaseError, error: BlockExecutionError) -> Error {
    match database.take() {
        Some(source) => Error::Database { index: None, source },
        None => Error::from_stock(error, None),
    }
}
