//! The commit step: alloy-evm's stock block executor, fed one finished transaction at a time.

use super::rebase::{paid, rebase};
use super::receipt::Receipts;
use super::{Commit, Job, Policy};
use crate::machine::{Effects, Machine, Source};
use crate::state::{Committed, DatabaseError, Read, StateKey, StateValue, Writes, append_writes};
use crate::{BlockResult, CancelToken, ChainSpec, Error, InvalidBlock, RecoveredTx, stock};
use alloy_consensus::Transaction;
use alloy_evm::block::{BlockExecutionError, BlockExecutor};
use alloy_evm::eth::{EthBlockExecutor, EthTxResult};
use alloy_evm::{Evm, EvmEnv};
use block_stm::host::{self, Admission};
use revm::context::Cfg;
use revm::context::result::{EVMError, ResultAndState};
use std::mem;

type Stock<'a> = EthBlockExecutor<'a, Machine<'a>, &'a ChainSpec, Receipts>;

pub(super) struct Ledger<'a> {
    /// Given up for the steps after the last transaction.
    stock: Option<Stock<'a>>,
    transactions: &'a [RecoveredTx],
    policy: &'a mut dyn Policy,
    cancel: Option<&'a CancelToken>,
    /// The transaction in hand, for the report of a panic.
    current: &'a mut Option<usize>,
    database_error: &'a DatabaseError,
    finished: Option<Finished>,
}

pub(super) struct Finished {
    pub(super) result: BlockResult,
    pub(super) is_merged: bool,
}

impl<'a> Ledger<'a> {
    /// Takes the steps before the first transaction.
    pub(super) fn open(
        job: &Job<'a>,
        env: EvmEnv,
        state: Committed<'a>,
        policy: &'a mut dyn Policy,
        current: &'a mut Option<usize>,
    ) -> Result<Self, Error> {
        let database_error = state.error;
        let source = Source::Committed { state, reads: policy.needs_reads().then(Vec::new) };
        let machine = Machine::new(job.chain, env, source);
        let context = stock::context(&job.block.header, &job.block.body);
        let mut stock = Stock::new(machine, context, job.chain, Receipts::default());
        let applied = stock.apply_pre_execution_changes();
        applied.map_err(|error| explain(database_error, error))?;
        let (transactions, cancel) = (&job.block.body.transactions, job.cancel);
        Ok(Self {
            stock: Some(stock),
            transactions,
            policy,
            cancel,
            current,
            database_error,
            finished: None,
        })
    }

    pub(super) fn state(&mut self) -> &mut Committed<'a> {
        self.stock().evm.committed()
    }

    pub(super) fn into_finished(self) -> Finished {
        self.finished.expect("the engine finishes the ledger of every block that succeeds")
    }

    fn stock(&mut self) -> &mut Stock<'a> {
        self.stock.as_mut().expect("the ledger is used only until it is finished")
    }

    /// The stock executor makes this check when it runs a transaction, not when it commits one.
    fn check_gas(&mut self, index: usize) -> Result<(), InvalidBlock> {
        let gas_limit = self.transactions[index].gas_limit();
        let stock = self.stock();
        let (config, block_limit) = (stock.evm.cfg_env(), stock.evm.block().gas_limit);
        let fits = |wanted: u64, used: u64| match block_limit.saturating_sub(used) {
            available if wanted > available => {
                Err(InvalidBlock::GasLimit { index, gas_limit, available })
            }
            _ => Ok(()),
        };
        let capped = gas_limit.min(config.tx_gas_limit_cap());
        if config.enable_amsterdam_eip8037 {
            fits(capped, stock.block_regular_gas_used)?;
            fits(gas_limit, stock.block_state_gas_used)
        } else {
            fits(capped, stock.cumulative_tx_gas_used)
        }
    }

    /// Pays the fee and commits. `effects` and `reads` are those of a run on the committed state.
    fn apply(
        &mut self,
        index: usize,
        reads: &[Read],
        effects: Effects,
        writes: Option<&mut Writes>,
    ) -> Result<(), Error> {
        let Effects { result, mut state, bloom, fee } = effects;
        let stock = self.stock.as_mut().expect("the ledger is used only until it is finished");
        let (beneficiary, keeps_empty) =
            (stock.evm.block().beneficiary, stock.evm.keeps_empty_accounts());
        let committed = stock.evm.committed();
        if let Some(fee) = fee {
            let Ok(info) = committed.account(beneficiary) else {
                return Err(failure(
                    self.database_error,
                    Some(index),
                    "the beneficiary cannot be read",
                ));
            };
            state.insert(beneficiary, paid(info, fee, keeps_empty));
        }
        if let Some(writes) = writes {
            append_writes(&mut state, committed.generations, writes);
        }
        let (gas_used, generations) = (result.tx_gas_used(), &*committed.generations);
        self.policy.record(Commit { index, gas_used, reads, changes: &mut state, generations })?;
        committed.next_access_index();
        let tx = &self.transactions[index];
        stock.receipt_builder.bloom = bloom;
        stock.commit_transaction(EthTxResult {
            result: ResultAndState::new(result, state),
            blob_gas_used: tx.blob_gas_used().unwrap_or(0),
            tx_type: tx.inner().tx_type(),
        });
        Ok(())
    }
}

impl host::Ledger<StateKey, StateValue> for Ledger<'_> {
    type Output = Box<Effects>;
    type Error = Error;

    fn admit(&mut self, index: usize) -> Result<Admission, Error> {
        *self.current = Some(index);
        if self.cancel.is_some_and(CancelToken::is_cancelled) {
            return Err(Error::Cancelled);
        }
        let gas = self.check_gas(index);
        self.policy.admit(index, gas)
    }

    #[inline]
    fn committed(&mut self, key: &StateKey) -> Option<StateValue> {
        self.state().peek(key)
    }

    fn commit(
        &mut self,
        index: usize,
        reads: &[Read],
        mut effects: Box<Effects>,
    ) -> Result<(), Error> {
        rebase(&mut effects.state, reads);
        self.apply(index, reads, *effects, None)
    }

    fn run(&mut self, index: usize, writes: Option<&mut Writes>) -> Result<(), Error> {
        let tx = &self.transactions[index];
        self.database_error.set(None);
        let machine = &mut self.stock().evm;
        let effects = match machine.run(tx) {
            Ok(effects) => effects,
            Err(EVMError::Transaction(reason)) => return self.policy.refuse(index, reason),
            Err(error) => return Err(failure(self.database_error, Some(index), error)),
        };
        let reads = machine.recorded_reads().map(mem::take).unwrap_or_default();
        self.apply(index, &reads, effects, writes)?;
        if let Some(buffer) = self.stock().evm.recorded_reads() {
            *buffer = reads;
        }
        Ok(())
    }

    fn finish(&mut self) -> Result<(), Error> {
        *self.current = None;
        self.policy.finish()?;
        let Some(mut stock) = self.stock.take() else { return Ok(()) };
        if !stock.receipts.is_empty() {
            stock.evm.warm_precompiles();
        }
        stock.evm.committed().next_access_index();
        self.database_error.set(None);
        let (mut machine, result) =
            stock.finish().map_err(|error| explain(self.database_error, error))?;
        self.finished = Some(Finished { result, is_merged: machine.committed().try_merge() });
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
