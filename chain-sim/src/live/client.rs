//! Signs transactions and hands them to the pool, not always in order or at a sufficient fee.

use super::{SharedChain, actor::Role, books::Submission};
use crate::chain::mempool::Displaced;
use alloy_consensus::constants::GWEI_TO_WEI;
use block_stm_contracts::{Error, Stream, Unsigned};
use fastrand::Rng;
use std::mem;

const GWEI: u128 = GWEI_TO_WEI as u128;
const MAX_FEE: u128 = 1000 * GWEI;
/// One transaction in so many is held back for a round, and one is first sent at a low fee.
const ODDS: u8 = 16;

pub(super) struct TxClient<'a> {
    stream: Stream,
    shared: &'a SharedChain,
    rng: Rng,
    /// What it will send in the next round: for the first time, or again at a proper fee.
    due: Vec<Unsigned>,
    sent: u64,
    /// How many of its transactions took another's place.
    pub(super) replaced: u64,
}

impl<'a> TxClient<'a> {
    pub(super) fn new(stream: Stream, shared: &'a SharedChain, rng: Rng) -> Self {
        Self { stream, shared, rng, due: Vec::new(), sent: 0, replaced: 0 }
    }

    fn send_properly(&mut self, tx: &Unsigned) -> Result<Submission, Error> {
        let tip = self.rng.u128(GWEI..=3 * GWEI);
        self.send(tx, tip, MAX_FEE)
    }

    /// A refusal is no error. A replacement may come too late, and any other shows up as a loss.
    fn send(&mut self, tx: &Unsigned, tip: u128, max_fee: u128) -> Result<Submission, Error> {
        let tx = tx.sign(tip, max_fee)?;
        let submission = Submission::of(&tx);
        self.sent += 1;
        if let Ok(Some(Displaced::Replaced(_))) = self.shared.pool.insert(tx, self.sent) {
            self.replaced += 1;
        }
        Ok(submission)
    }
}

impl Role for TxClient<'_> {
    const NAME: &'static str = "client";
    /// How many new transactions to make.
    type Message = usize;
    type Answer = Result<Vec<Submission>, Error>;

    fn answer(&mut self, quota: usize) -> Self::Answer {
        let base_fee = self.shared.head.snapshot().head().base_fee_per_gas.map_or(0, u128::from);
        let mut sent = Vec::new();
        for tx in mem::take(&mut self.due) {
            sent.push(self.send_properly(&tx)?);
        }
        for tx in self.stream.by_ref().take(quota).collect::<Vec<_>>() {
            match self.rng.u8(..ODDS) {
                0 => self.due.push(tx),
                1 => {
                    let max_fee = self.rng.u128(base_fee / 2..=base_fee * 3 / 2);
                    sent.push(self.send(&tx, max_fee.min(GWEI / 2), max_fee)?);
                    self.due.push(tx);
                }
                _ => sent.push(self.send_properly(&tx)?),
            }
        }
        Ok(sent)
    }
}
