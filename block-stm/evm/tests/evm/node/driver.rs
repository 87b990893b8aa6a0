//! Drives any `BlockExecutorFactory` as one of reth's paths does, and compares the wrapper with the
//! stock factory.

use crate::support::*;
use alloy_consensus::{ReceiptEnvelope, TxEnvelope};
use alloy_evm::block::{BlockExecutor, BlockExecutorFactory, TxResult};
use alloy_evm::eth::receipt_builder::AlloyReceiptBuilder;
use alloy_evm::eth::{EthBlockExecutionCtx, EthBlockExecutorFactory};
use alloy_evm::precompiles::{DynPrecompile, Precompile, PrecompileInput, PrecompilesMap};
use alloy_evm::{Database, EthEvmFactory, Evm, EvmEnv, EvmFactory};
use block_stm_evm::node::{
    BlockHint, Fallback, ParallelCtx, ParallelEvmFactory, ParallelExecutorFactory, Report,
};
use block_stm_evm::{BlockResult, ChainSpec, Error, RecoveredBlock};
use revm::context::result::{HaltReason, ResultAndState};
use revm::context::{BlockEnv, TxEnv};
use revm::database::{BundleState, State, states::bundle_state::BundleRetention};
use revm::database_interface::bal::BalState;
use revm::inspector::CountInspector;
use revm::primitives::hardfork::SpecId;
use revm::state::{AccountInfo, Bytecode, EvmState};
use revm::{DatabaseCommit, Inspector};
use std::cell::RefCell;
use std::collections::{BTreeSet, HashMap};
use std::{borrow::Cow, rc::Rc};

pub(super) type Stock<F> = EthBlockExecutorFactory<AlloyReceiptBuilder, ChainSpec, F>;
pub(super) type Wrapper = ParallelExecutorFactory<Stock<ParallelEvmFactory>>;

/// What a node's glue does for its factory.
pub(super) trait Glue:
    BlockExecutorFactory<
        Transaction = TxEnvelope,
        Receipt = ReceiptEnvelope,
        EvmFactory: EvmFactory<
            Tx = TxEnv,
            Spec = SpecId,
            BlockEnv = BlockEnv,
            HaltReason = HaltReason,
            Precompiles = PrecompilesMap,
        >,
    >
{
    fn context(eth: EthBlockExecutionCtx<'_>, hint: Option<BlockHint>) -> Self::ExecutionCtx<'_>;

    fn report<DB: Database, I: Inspector<<Self::EvmFactory as EvmFactory>::Context<DB>>>(
        evm: &mut <Self::EvmFactory as EvmFactory>::Evm<DB, I>,
    ) -> Report;
}

impl Glue for Stock<EthEvmFactory> {
    fn context(eth: EthBlockExecutionCtx<'_>, _: Option<BlockHint>) -> Self::ExecutionCtx<'_> {
        eth
    }

    fn report<DB: Database, I: Inspector<<Self::EvmFactory as EvmFactory>::Context<DB>>>(
        _: &mut <Self::EvmFactory as EvmFactory>::Evm<DB, I>,
    ) -> Report {
        Report::default()
    }
}

impl Glue for Wrapper {
    fn context(eth: EthBlockExecutionCtx<'_>, hint: Option<BlockHint>) -> Self::ExecutionCtx<'_> {
        ParallelCtx::new(eth, hint)
    }

    fn report<DB: Database, I: Inspector<<Self::EvmFactory as EvmFactory>::Context<DB>>>(
        evm: &mut <Self::EvmFactory as EvmFactory>::Evm<DB, I>,
    ) -> Report {
        evm.take_report()
    }
}

/// A call that the node makes between a block's opening and its closing steps.
#[derive(Clone, Copy)]
pub(super) enum Call {
    /// Executes and commits the transaction. An error ends the block.
    Commit(usize),
    /// The same, but passes over an error, as a builder does.
    Try(usize),
    /// Executes it and does not commit it.
    Discard(usize),
    Inspect(bool),
    Precompiles(fn(&mut PrecompilesMap)),
    /// Drops the executor, with no closing steps.
    Abandon,
}

type Hinting<'a> = Box<dyn Fn(&BundleState, &RecoveredBlock) -> Option<BlockHint> + 'a>;

/// How a node executes each block of a scenario.
pub(super) struct Path<'a> {
    pub(super) scenario: &'a Scenario,
    pub(super) hint: Hinting<'a>,
    pub(super) env: fn(&mut EvmEnv),
    /// Those before the block's opening steps.
    pub(super) set_up: Vec<Call>,
    /// Without these, each transaction is committed in turn.
    pub(super) calls: Option<Vec<Call>>,
    /// Whether the block is given to `execute_block` in place of any `calls`.
    pub(super) is_whole: bool,
}

/// All that the node saw besides its `State`.
#[derive(Debug, Default, PartialEq)]
struct Transcript {
    outcomes: Vec<Result<ResultAndState, String>>,
    receipts: Vec<ReceiptEnvelope>,
    access_lists: Vec<alloy_eips::eip7928::BlockAccessList>,
    inspected_steps: Vec<u64>,
}

/// One run of a path on the wrapper.
pub(super) struct Served {
    pub(super) output: Output,
    /// Of each block, unless it was given whole.
    pub(super) reports: Vec<Report>,
    /// Whether the node's database was asked for the same as by the stock executor.
    pub(super) reads_alike: bool,
}

impl<'a> Path<'a> {
    /// reth's pipeline: many blocks on one `State`. The hint shows each block's parent.
    pub(super) fn sync(scenario: &'a Scenario) -> Self {
        Self {
            scenario,
            hint: Box::new(|bundle, block| Some(scenario.world.hint(bundle, block))),
            env: |_| (),
            set_up: Vec::new(),
            calls: None,
            is_whole: false,
        }
    }

    /// reth's live engine, which wraps the precompiles in a cache.
    pub(super) fn live(scenario: &'a Scenario) -> Self {
        Self { set_up: vec![Call::Precompiles(cache)], ..Self::sync(scenario) }
    }

    pub(super) fn calls(self, calls: impl IntoIterator<Item = Call>) -> Self {
        Self { calls: Some(Vec::from_iter(calls)), ..self }
    }

    pub(super) fn hint(self, hint: impl Fn(&RecoveredBlock) -> Option<BlockHint> + 'a) -> Self {
        Self { hint: Box::new(move |_, block| hint(block)), ..self }
    }

    /// Holds the wrapper to the stock factory under every driver. The seeded runs come first.
    #[track_caller]
    pub(super) fn compare(&self) -> Vec<Served> {
        let (_watchdog, s) = (Watchdog::start(), self.scenario);
        let (stock, expected, stock_reads, _) = self.run(&stock(s, EthEvmFactory::default()));
        let serve = |driver| {
            let (output, transcript, reads, reports) = self.run(&wrapper(s, driver));
            output.assert_same(&stock, &format!("{driver:?}"));
            assert_eq!(transcript.outcomes.len(), expected.outcomes.len(), "{driver:?}");
            for (ours, theirs) in transcript.outcomes.iter().zip(&expected.outcomes) {
                assert_eq!(ours, theirs, "{driver:?}");
            }
            assert_eq!(transcript, expected, "{driver:?}");
            Served { output, reports, reads_alike: reads == stock_reads }
        };
        Driver::all().map(serve).collect()
    }

    /// Compares, and asserts what each block's report says under every driver. Returns how many
    /// answers had been run ahead, in all.
    #[track_caller]
    pub(super) fn serves(&self, served: usize, fallback: Option<Fallback>) -> u64 {
        let reports = Vec::from_iter(self.compare().into_iter().flat_map(|run| run.reports));
        assert!(!reports.is_empty());
        for report in &reports {
            assert_eq!((report.served, report.fallback), (served, fallback));
        }
        reports.iter().map(|report| report.stats.speculative_commits).sum()
    }

    fn run<G: Glue>(&self, glue: &G) -> (Output, Transcript, BTreeSet<Query>, Vec<Report>) {
        let (mut transcript, mut reports, reads) = (Transcript::default(), vec![], Rc::default());
        let output = self.scenario.observe(|state, _, block| {
            let hint = (self.hint)(&state.bundle_state, block);
            state.bal_state = BalState::new().with_bal_builder();
            let database = Local { state, reads: Rc::clone(&reads) };
            let result = self.execute(glue, database, hint, block, &mut transcript, &mut reports);
            transcript.access_lists.extend(state.take_built_alloy_bal());
            let result = result.map_err(|message| Error::Fatal { index: None, message })?;
            state.merge_transitions(BundleRetention::Reverts);
            Ok(result)
        });
        (output, transcript, reads.take(), reports)
    }

    fn execute<G: Glue, DB: Database>(
        &self,
        glue: &G,
        database: Local<'_, DB>,
        hint: Option<BlockHint>,
        block: &RecoveredBlock,
        transcript: &mut Transcript,
        reports: &mut Vec<Report>,
    ) -> Result<BlockResult, String> {
        let (mut env, txs) = (env(self.scenario, block), &block.body.transactions);
        (self.env)(&mut env);
        let mut evm =
            glue.evm_factory().create_evm_with_inspector(database, env, CountInspector::new());
        evm.disable_inspector();
        let mut executor = glue.create_executor(evm, G::context(context(block), hint));
        if self.is_whole {
            return executor.execute_block(txs).map_err(|error| error.to_string());
        }
        let mut make = |executor: &mut G::Executor<'_, Local<'_, DB>, CountInspector>,
                        &call: &Call| {
            match call {
                Call::Commit(tx) | Call::Try(tx) | Call::Discard(tx) => {
                    let done = executor.execute_transaction_without_commit(&txs[tx]);
                    let seen = done.as_ref().map(|done| done.result().clone());
                    transcript.outcomes.push(seen.map_err(|error| format!("{error:?}")));
                    match (done, call) {
                        (Err(error), Call::Commit(_)) => return Err(error.to_string()),
                        (Err(_), _) | (_, Call::Discard(_)) => {}
                        (Ok(done), _) => {
                            executor.evm_mut().db_mut().state.bump_bal_index();
                            executor.commit_transaction(done);
                            transcript.receipts.extend(executor.receipts().last().cloned());
                        }
                    }
                }
                Call::Inspect(enabled) => executor.evm_mut().set_inspector_enabled(enabled),
                Call::Precompiles(change) => change(executor.evm_mut().precompiles_mut()),
                Call::Abandon => return Err("abandoned".to_owned()),
            }
            Ok(())
        };
        self.set_up.iter().try_for_each(|call| make(&mut executor, call))?;
        executor.apply_pre_execution_changes().map_err(|error| error.to_string())?;
        let calls = self.calls.clone().unwrap_or_else(|| commits(0..txs.len()).collect());
        let made = calls.iter().try_for_each(|call| make(&mut executor, call));
        transcript.inspected_steps.push(executor.evm_mut().inspector_mut().step_count());
        if let Err(error) = made {
            reports.push(G::report(executor.evm_mut()));
            return Err(error);
        }
        executor.evm_mut().db_mut().state.bump_bal_index();
        let (mut evm, result) = executor.finish().map_err(|error| error.to_string())?;
        reports.push(G::report(&mut evm));
        Ok(result)
    }
}

pub(super) fn commits(txs: impl IntoIterator<Item = usize>) -> impl Iterator<Item = Call> {
    txs.into_iter().map(Call::Commit)
}

pub(super) fn stock<F>(s: &Scenario, evms: F) -> Stock<F> {
    EthBlockExecutorFactory::new(AlloyReceiptBuilder::default(), s.chain.clone(), evms)
}

pub(super) fn wrapper(s: &Scenario, driver: Driver) -> Wrapper {
    ParallelExecutorFactory::new(stock(s, s.wrapped_evms(driver)))
}

pub(super) fn env(s: &Scenario, RecoveredBlock { header, .. }: &RecoveredBlock) -> EvmEnv {
    EvmEnv::for_eth_block(header, &s.chain, 1, s.chain.blob_params(header.timestamp))
}

pub(super) fn context(
    RecoveredBlock { header, body }: &RecoveredBlock,
) -> EthBlockExecutionCtx<'_> {
    EthBlockExecutionCtx {
        parent_hash: header.parent_hash,
        parent_beacon_block_root: header.parent_beacon_block_root,
        ommers: &body.ommers,
        withdrawals: body.withdrawals.as_ref().map(|list| Cow::Borrowed(list.as_slice())),
        extra_data: header.extra_data.clone(),
        tx_count_hint: None,
        slot_number: header.slot_number,
    }
}

/// Each precompile keeps its id, and remembers its answers in a cache that cannot cross threads.
fn cache(precompiles: &mut PrecompilesMap) {
    precompiles.map_cacheable_precompiles(|_, inner| {
        let answers = Rc::new(RefCell::new(HashMap::new()));
        DynPrecompile::new(inner.precompile_id().clone(), move |input: PrecompileInput<'_>| {
            let key = (input.data.to_vec(), input.gas);
            answers.borrow_mut().entry(key).or_insert_with(|| inner.call(input)).clone()
        })
    });
}

/// The node's database: neither `Send` nor `'static`. It notes what it is asked.
#[derive(Debug)]
struct Local<'a, DB> {
    state: &'a mut State<DB>,
    reads: Rc<RefCell<BTreeSet<Query>>>,
}

impl<DB> Local<'_, DB> {
    fn ask(&mut self, query: Query) -> &mut State<DB> {
        self.reads.borrow_mut().insert(query);
        self.state
    }
}

impl<DB: Database> revm::Database for Local<'_, DB> {
    type Error = <State<DB> as revm::Database>::Error;

    fn basic(&mut self, address: Address) -> Result<Option<AccountInfo>, Self::Error> {
        self.ask(Query::Account(address)).basic(address)
    }

    fn code_by_hash(&mut self, hash: B256) -> Result<Bytecode, Self::Error> {
        self.ask(Query::Code(hash)).code_by_hash(hash)
    }

    fn storage(&mut self, address: Address, slot: U256) -> Result<U256, Self::Error> {
        self.ask(Query::Slot(address, slot)).storage(address, slot)
    }

    fn block_hash(&mut self, number: u64) -> Result<B256, Self::Error> {
        self.ask(Query::BlockHash(number)).block_hash(number)
    }
}

impl<DB: Database> DatabaseCommit for Local<'_, DB> {
    fn commit(&mut self, changes: EvmState) {
        self.state.commit(changes);
    }
}
