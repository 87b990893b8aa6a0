//! A block's way through the engine:
//!
//! 1. The `ledger` makes the system calls that come before the transactions.
//! 2. What the caller's `State` holds is frozen, as the base for every `speculator`.
//! 3. The engine hands the transactions to the ledger in order, singly or as a `stretch` that the
//!    shards `walk`. Each is committed or run again, as the `policy` allows.
//! 4. The ledger takes the closing steps and writes the fold out, and the `State` gets back what
//!    was frozen.

mod accounting;
mod job;
mod ledger;
mod planner;
mod prefetch;
mod receipts;
mod speculator;
mod stretch;
mod walk;

use crate::machine::{Proofs, UnpublishedAdds};
use crate::state::{CommittedState, DatabaseError, Fold, Frozen, Generations, NodeState, Sharding};
use crate::{Error, Executed, Stats, policy::Policy};
use alloy_consensus::Transaction;
use block_stm::{Engine, Graph, host::Workers};
pub(super) use job::{BlockJob, Guide};
use ledger::{BlockLedger, FinishedBlock};
use speculator::EvmBlock;
use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

pub(crate) fn run(
    engine: &mut Engine,
    job: &BlockJob<'_>,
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
        let BlockJob { chain, block, databases, guide, options, .. } = *job;
        let env = chain.evm_env(&block.header);
        let list = &block.body.transactions;
        let mut transactions = EvmBlock {
            chain,
            env: &env,
            list,
            frozen: &frozen,
            databases,
            guide,
            unpublished: job.has_unpublished_adds().then(|| {
                let ends = |tx: usize| list.get(tx).map(|tx| (tx.signer(), tx.to()));
                UnpublishedAdds::new(ends, block.header.beneficiary)
            }),
            proofs: Arc::new(Proofs::new(engine.threads())),
            options,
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
            CommittedState::new(state, &frozen, &mut fold, &mut generations, &database_error);
        let mut ledger = BlockLedger::open(job, env.clone(), committed, policy, &mut current)?;
        if engine.shares(&transactions) {
            ledger.state().freeze();
            ledger.stock.get().evm.share_proofs(&transactions.proofs);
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
    let (FinishedBlock { result, is_merged }, stats) =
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
