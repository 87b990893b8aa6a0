//! From a list of candidates to as many blocks as they need.

use super::{Built, basis, build};
use crate::chain::{
    Miner,
    blockchain::Blockchain,
    mempool::{Displaced, Mempool, Pooled},
};
use alloy_primitives::B256;
use block_stm_evm::{Error, Exclusion, Executor, RecoveredBlock, RecoveredTx, Schedule};
use indicatif::ProgressBar;
use revm::context::result::InvalidTransaction;
use serde::Serialize;
use std::num::NonZeroUsize;

/// A transaction that waits to be mined.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Candidate {
    /// Its line in the file, from 1.
    pub line: usize,
    /// The transaction as a block holds it, without any blob sidecar.
    pub tx: RecoveredTx,
}

/// Every candidate is in one of the blocks or left out.
#[derive(Debug, Default)]
pub(crate) struct MinedChain {
    /// At least one. Only the first can be empty.
    pub(crate) blocks: Vec<RecoveredBlock>,
    /// One for each block.
    pub(crate) schedules: Vec<Schedule>,
    /// In order of line.
    pub(crate) left_out: Vec<LeftOut>,
}

/// A candidate that is in no block.
#[derive(Debug, Serialize)]
pub(crate) struct LeftOut {
    pub(crate) line: usize,
    pub(crate) hash: B256,
    pub(crate) reason: String,
}

/// Mines on `blockchain` until no candidate can be mined. An error comes with its block's number.
pub(crate) fn mine_all(
    mut blockchain: Blockchain,
    miner: Miner,
    executor: &mut Executor,
    candidates: Vec<Candidate>,
    block_txs: Option<NonZeroUsize>,
    progress: &ProgressBar,
) -> Result<MinedChain, (u64, Box<Error>)> {
    let (mut chain, count) = (MinedChain::default(), candidates.len());
    let pool = Mempool::new(basis(&blockchain), NonZeroUsize::MAX);
    chain.left_out.extend(candidates.into_iter().filter_map(|candidate| offer(&pool, candidate)));
    loop {
        let number = blockchain.head().number + 1;
        let mut template = blockchain.template();
        template.max_transactions = block_txs.map(NonZeroUsize::get);
        let built = build(&blockchain, miner, executor, pool.snapshot(), &template);
        let Built { blockchain: next, mined, candidates } =
            built.map_err(|error| (number, Box::new(error)))?;
        blockchain = next;

        let is_empty = mined.block.body.transactions.is_empty();
        let given_up = mined.left_out.iter().filter(|left| is_empty || !can_wait(&left.reason));
        chain.left_out.extend(
            given_up.clone().map(|left| LeftOut::new(&candidates[left.index], &left.reason)),
        );
        let given_up = given_up.map(|left| &left.transaction);
        pool.follow(basis(&blockchain), mined.block.body.transactions.iter().chain(given_up), []);
        let pending = pool.pending();
        progress.set_position((count - pending) as u64);

        if !is_empty || chain.blocks.is_empty() {
            chain.blocks.push(mined.block);
            chain.schedules.push(mined.schedule);
        }
        if pending == 0 {
            chain.left_out.sort_by_key(|left| left.line);
            return Ok(chain);
        }
        // The miner leaves out what no block can hold. Were it not to, this would never end.
        if is_empty {
            let message = format!("none of {pending} candidates fits an empty block");
            return Err((number, Box::new(Error::Fatal { index: None, message })));
        }
    }
}

/// Puts `candidate` into `pool`, with its line as its ticket. Gives what is left out as a result.
fn offer(pool: &Mempool, Candidate { line, tx }: Candidate) -> Option<LeftOut> {
    let hash = *tx.tx_hash();
    match pool.insert(tx, line as u64) {
        Ok(None) => None,
        Ok(Some(Displaced::Replaced(old) | Displaced::Evicted(old))) => {
            Some(LeftOut::new(&old, format_args!("line {line} replaces it at a higher fee")))
        }
        Err(refusal) => Some(LeftOut { line, hash, reason: refusal.to_string() }),
    }
}

/// Whether a later block may close the candidate's gap, or have a base fee that it can pay.
fn can_wait(reason: &Exclusion) -> bool {
    use InvalidTransaction::{GasPriceLessThanBasefee, NonceTooHigh};
    matches!(reason, Exclusion::Invalid(NonceTooHigh { .. } | GasPriceLessThanBasefee))
}

impl LeftOut {
    fn new(pooled: &Pooled, reason: impl ToString) -> Self {
        let (line, hash) = (pooled.ticket as usize, *pooled.tx.tx_hash());
        Self { line, hash, reason: reason.to_string() }
    }
}
