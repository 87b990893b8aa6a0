//! From a list of candidates to as many blocks as they need.

use crate::{input::Candidate, ledger::Ledger};
use alloy_primitives::B256;
use block_stm_evm::{
    ChainSpec, Draft, Error, Executor, RecoveredBlock, RecoveredTx, Schedule, Template,
};
use indicatif::ProgressBar;
use revm::{Database, database::State};
use serde::Serialize;
use std::num::NonZeroUsize;

/// A way to choose the order of a block's transactions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Miner {
    /// Block-STM, with the highest tip first and each sender's transactions in order of nonce
    Ordered,
    /// Abstract locks, with the transactions in the order in which they pass the locks on
    Locking,
}

impl Miner {
    /// [`Executor::mine`] or [`Executor::mine_locking`].
    pub(crate) fn draft<DB: Database, D: Database>(
        self,
        executor: &mut Executor,
        chain: &ChainSpec,
        state: &mut State<DB>,
        open: impl Fn() -> Result<D, D::Error> + Sync,
        template: &Template,
        candidates: Vec<RecoveredTx>,
    ) -> Result<Draft, Error> {
        match self {
            Self::Ordered => executor.mine(chain, state, open, template, candidates),
            Self::Locking => executor.mine_locking(chain, state, open, template, candidates),
        }
    }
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

/// A candidate that was invalid at its turn. It gets no second one.
#[derive(Debug, Serialize)]
pub(crate) struct LeftOut {
    pub(crate) line: usize,
    pub(crate) hash: B256,
    pub(crate) reason: String,
}

/// Mines on `ledger` until no candidate is left. An error comes with its block's number.
pub(crate) fn mine_all(
    mut ledger: Ledger,
    miner: Miner,
    executor: &mut Executor,
    candidates: Vec<Candidate>,
    block_txs: Option<NonZeroUsize>,
    progress: &ProgressBar,
) -> Result<MinedChain, (u64, Box<Error>)> {
    let mut chain = MinedChain::default();
    let mut lines: Vec<_> = candidates.iter().map(|c| (c.line, *c.tx.tx_hash())).collect();
    let mut pending: Vec<_> = candidates.into_iter().map(|candidate| candidate.tx).collect();
    loop {
        let number = ledger.head().number + 1;
        let mined = ledger.mine_with(miner, executor, pending, block_txs.map(NonZeroUsize::get));
        let mined = mined.map_err(|error| (number, Box::new(error)))?;
        chain.left_out.extend(mined.left_out.iter().map(|left| {
            let (line, hash) = lines[left.index];
            LeftOut { line, hash, reason: left.reason.to_string() }
        }));
        pending = mined.pending;
        progress.inc((lines.len() - pending.len()) as u64);

        let is_empty = mined.block.body.transactions.is_empty();
        if !is_empty || chain.blocks.is_empty() {
            chain.blocks.push(mined.block);
            chain.schedules.push(mined.schedule);
        }
        if pending.is_empty() {
            chain.left_out.sort_by_key(|left| left.line);
            return Ok(chain);
        }
        // The miner leaves out what no block can hold. Were it not to, this would never end.
        if is_empty {
            let message = format!("none of {} candidates fits an empty block", pending.len());
            return Err((number, Box::new(Error::Fatal { index: None, message })));
        }
        keep_pending(&mut lines, &pending);
    }
}

/// Keeps the lines of `pending`. It goes from the back, since of two copies of a transaction the
/// miner tries the first one first.
fn keep_pending(lines: &mut Vec<(usize, B256)>, pending: &[RecoveredTx]) {
    let mut pending = pending.iter().rev().peekable();
    lines.reverse();
    lines.retain(|(_, hash)| pending.next_if(|tx| tx.tx_hash() == hash).is_some());
    lines.reverse();
}
