//! A block's way through the engine:
//!
//! 1. The `ledger` makes the system calls that come before the transactions.
//! 2. What the caller's `State` holds is frozen, as the base for every `speculator`.
//! 3. The engine hands the transactions to the ledger in order, singly or as a `stretch` that the
//!    shards `walk`. Each is committed or run again, as the `policy` allows.
//! 4. The ledger takes the closing steps and writes the fold out, and the `State` gets back what
//!    was frozen.

mod accounting;
mod cost;
mod ledger;
mod policy;
mod prefetch;
mod rebase;
mod receipts;
mod speculator;
mod stretch;
mod walk;

use crate::machine::Omissions;
use crate::state::{
    Committed, DatabaseError, Fold, Frozen, Generations, NodeState, OpenDatabase, Sharding,
};
use crate::{CancelToken, ChainSpec, Error, Executed, FastPaths, RecoveredBlock, Schedule, Stats};
use block_stm::{Engine, Graph, host::Workers};
use cost::TRANSFER_GAS;
pub(crate) use cost::{cost, work};
use ledger::{Finished, Ledger};
pub(crate) use policy::{Commit, Included, Plain, Policy};
pub(crate) use rebase::rebase;
use revm::state::bal::Bal;
use speculator::Transactions;
use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

/// What is known of a block's dependencies beforehand.
#[derive(Clone, Copy)]
pub(crate) enum Guide<'a> {
    /// Block-STM finds them.
    Nothing,
    /// Abstract locks find them, and the order of the transactions with them.
    Locks,
    Schedule(&'a Schedule),
    AccessList(&'a Bal),
}

pub(crate) struct Job<'a> {
    pub(crate) chain: &'a ChainSpec,
    pub(crate) block: &'a RecoveredBlock,
    pub(crate) databases: &'a dyn OpenDatabase,
    pub(crate) guide: Guide<'a>,
    /// Whether Block-STM follows contended slots as futures.
    pub(crate) lazy_storage: bool,
    pub(crate) fast_paths: FastPaths,
    pub(crate) cancel: Option<&'a CancelToken>,
}

impl Job<'_> {
    /// How many transactions to make room for. A block that is far over its gas limit gets none
    /// for those that cannot fit.
    fn expected(&self) -> usize {
        let most = usize::try_from(self.block.header.gas_limit / TRANSFER_GAS);
        self.block.body.transactions.len().min(most.unwrap_or(usize::MAX))
    }

    /// A replay must run each transaction once, and a custom precompile reads every account exactly.
    fn has_omissions(&self) -> bool {
        matches!(self.guide, Guide::Nothing) && self.chain.precompiles.is_empty()
    }
}

pub(crate) fn run(
    engine: &mut Engine,
    job: &Job<'_>,
    state: &mut dyn NodeState,
    policy: &mut dyn Policy,
) -> Result<Executed, Error> {
    if state.access_list().bal.is_some() {
        return Err(Error::Unsupported("a `State` that reads from a block access list"));
    }
    let (number, transactions) = (job.block.header.number, job.block.body.transactions.len());
    let _span = tracing::debug_span!("block", number, transactions).entered();
    let graph = match job.guide {
        Guide::Nothing | Guide::Locks => None,
        Guide::Schedule(schedule) => Some(schedule.graph_for(job.block)?),
        Guide::AccessList(_) => Some(Graph::without_edges(transactions)),
    };
    let expected = job.expected();
    let reports_in_full = state.is_watched();
    let frozen = Frozen::new(state);
    let (mut generations, mut current) = (Generations::default(), None);
    let mut fold = Fold::new(Sharding::default(), 0);
    let outcome = catch_unwind(AssertUnwindSafe(|| {
        let Job { chain, block, databases, guide, lazy_storage, fast_paths, .. } = *job;
        let env = chain.evm_env(&block.header);
        let list = &block.body.transactions;
        let mut transactions = Transactions {
            chain,
            env: &env,
            list,
            frozen: &frozen,
            databases,
            guide,
            omissions: job.has_omissions().then(|| {
                Omissions::new(|tx| Some(list.get(tx)?.signer()), block.header.beneficiary)
            }),
            proofs: Arc::default(),
            lazy_storage,
            fast_paths,
            tracks_changed_slots: policy.tracks_changed_slots(),
            reports_in_full,
            sharding: Sharding::default(),
        };
        if !matches!(guide, Guide::Locks) && !policy.observes_every_key() {
            transactions.sharding = Sharding::new(engine.shards(&transactions));
        }
        fold = Fold::new(transactions.sharding.clone(), expected);
        if let Some(conflicts) = policy.conflicts() {
            conflicts.open(transactions.sharding.clone(), expected);
        }
        let database_error = DatabaseError::default();
        let committed =
            Committed::new(state, &frozen, &mut fold, &mut generations, &database_error);
        let mut ledger = Ledger::open(job, env.clone(), committed, policy, &mut current)?;
        if engine.shares(&transactions) {
            ledger.state().freeze();
            ledger.stock().evm.share_proofs(&transactions.proofs);
        }
        ledger.state().reserve(expected);
        let stats = match &graph {
            Some(graph) => engine.replay(&transactions, graph, &mut ledger)?,
            None if matches!(guide, Guide::Locks) => {
                engine.execute_locking(&transactions, |tx| list[tx].signer(), &mut ledger)?
            }
            None => engine.execute(&transactions, &mut ledger)?,
        };
        Ok::<_, Error>((ledger.into_finished(), stats))
    }));
    if !matches!(outcome, Ok(Ok(_))) {
        fold.write_out(state, &frozen, false, Workers::CALLER);
    }
    frozen.thaw(state, &generations);
    let (Finished { result, is_merged }, stats) =
        outcome.map_err(|panic| Error::Fatal { index: current, message: describe(&*panic) })??;
    if !is_merged {
        state.merge_with_reverts();
    }
    let Stats { executions, aborts, validations, waits, .. } = stats;
    tracing::debug!(gas = result.gas_used, executions, aborts, validations, waits, "executed");
    Ok(Executed { result, stats })
}

fn describe(panic: &(dyn Any + Send)) -> String {
    let text = panic.downcast_ref::<String>().map(String::as_str);
    format!("panicked: {}", text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("no message"))
}
