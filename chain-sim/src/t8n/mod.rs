//! One state transition, as geth's `evm t8n` defines it.
//!
//! `header` turns an environment into a block, this module runs it, `rewards` pays for it, and `result`
//! reports on it.

mod access_list;
mod difficulty;
mod error;
mod header;
mod pre_merge;
mod rejection;
mod result;
mod rewards;

pub(crate) use error::Error;

use crate::{
    chain::{
        block,
        world::{Allocations, World},
    },
    files::input::t8n::{Entry, Input},
    measure::hook::Recording,
};
use alloy_consensus::{BlockBody, transaction::Recovered};
use alloy_hardforks::EthereumHardforks;
use alloy_primitives::Bytes;
use block_stm_evm::{ChainSpec, Executor, RecoveredBlock, RecoveredTx, verify};
use rayon::prelude::*;
use result::{Facts, Rejected, Summary};
use revm::database::WrapDatabaseRef;

/// The three outputs.
#[derive(Debug)]
pub(crate) struct Outcome {
    pub(crate) alloc: Allocations,
    pub(crate) result: Summary,
    /// The transactions that were included, as an RLP list.
    pub(crate) body: Bytes,
}

/// Applies the transactions in their order, and pays `reward` for the block if there is one.
pub(crate) fn apply(
    executor: &mut Executor,
    chain: &ChainSpec,
    Input { mut world, env, transactions }: Input,
    reward: Option<u64>,
) -> Result<Outcome, Error> {
    let header = header::build(chain, &env, &world)?;
    let prices_blobs = header::excess_blob_gas(chain, &env).is_some();
    for (&number, &hash) in env.block_hashes.iter().flatten() {
        world.set_block_hash(number, hash);
    }
    let (positions, transactions, mut rejected) =
        recover(chain, env.number, prices_blobs, transactions);
    let withdrawals = env.withdrawals.clone().map(Into::into);
    let body = BlockBody { transactions, ommers: Vec::new(), withdrawals };
    let block = RecoveredBlock { header, body };

    let mut state = world.state();
    let is_merged = chain.is_paris_active_at_block(env.number);
    let (has_list, recording) =
        (chain.is_amsterdam_active_at_timestamp(env.timestamp), Recording::new());
    state.set_state_hook((has_list || !is_merged).then(|| recording.hook()));
    let open = || Ok(WrapDatabaseRef(&world));
    let (executed, skipped) = executor.execute_skipping(chain, &mut state, open, &block)?;
    verify::request_contracts(chain, &block.header, &mut state)?;
    let (commits, included) = (recording.calls(), executed.result.receipts.len());
    let access_list = has_list.then(|| access_list::build(&env, &commits, included));
    let (update, roots) = if is_merged {
        (world.stage(&state.bundle_state), Vec::new())
    } else {
        let with_roots = !chain.is_byzantium_active_at_block(env.number);
        pre_merge::redo(&world, commits.into_iter().take(included), with_roots)
    };
    drop(state);
    world.apply(update);
    let mut alloc = world.allocations();
    rewards::pay(chain, &env, reward, &mut alloc);

    let RecoveredBlock { header, body } = block;
    let mut skipped = skipped.into_iter().peekable();
    let mut included = Vec::new();
    for (place, (tx, index)) in body.transactions.into_iter().zip(positions).enumerate() {
        match skipped.next_if(|(skipped, _)| *skipped == place) {
            Some((_, reason)) => {
                rejected.push(Rejected { index, error: rejection::describe(&reason) })
            }
            None => included.push(tx),
        }
    }
    rejected.sort_by_key(|rejected| rejected.index);
    let facts = Facts {
        chain,
        env: &env,
        header: &header,
        included: &included,
        executed: &executed.result,
        state_root: World::new(alloc.clone()).state_root(),
        roots: &roots,
        access_list,
        prices_blobs,
    };
    let result = Summary::new(facts, rejected);
    Ok(Outcome { alloc, result, body: alloy_rlp::encode(&included).into() })
}

/// The transactions that can be tried, with their places in the input, and those that cannot.
fn recover(
    chain: &ChainSpec,
    number: u64,
    prices_blobs: bool,
    entries: Vec<Entry>,
) -> (Vec<usize>, Vec<RecoveredTx>, Vec<Rejected>) {
    let recover = |entry: Entry| {
        let tx = entry?;
        if tx.is_eip4844() && !prices_blobs {
            return Err("transaction type not supported: it has blobs, but the environment gives them no price".to_owned());
        }
        let sender = block::sender(chain, number, &tx)?;
        Ok(Recovered::new_unchecked(tx, sender))
    };
    let recovered: Vec<_> = entries.into_par_iter().map(recover).collect();
    let (mut positions, mut transactions, mut rejected) = (Vec::new(), Vec::new(), Vec::new());
    for (index, outcome) in recovered.into_iter().enumerate() {
        match outcome {
            Ok(tx) => {
                positions.push(index);
                transactions.push(tx);
            }
            Err(error) => rejected.push(Rejected { index, error }),
        }
    }
    (positions, transactions, rejected)
}
