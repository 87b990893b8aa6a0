//! A workload without end: its calls again and again, from the same accounts.

use crate::{
    Error, Params, Workload,
    bindings::{EtherDoc, SimpleAuction},
    generate::staged,
    genesis,
    intent::Intent,
    workloads,
};
use alloy_genesis::Genesis;
use alloy_primitives::map::AddressMap;
use alloy_sol_types::SolCall;
use block_stm_evm::RecoveredTx;
use fastrand::Rng;
use std::num::NonZeroUsize;

/// One call in so many is made again at once, so that a sender has several waiting.
const BURST_ODDS: u8 = 8;

/// The transactions of some of a workload's senders, in order of nonce and in constant memory. It
/// ends only if it has no sender.
#[derive(Clone, Debug)]
pub struct Stream {
    /// Each call as it will be made next.
    calls: Vec<Intent>,
    position: usize,
    nonces: AddressMap<u64>,
    rng: Rng,
}

/// A transaction that lacks only its fees.
#[derive(Clone, Debug)]
pub struct Unsigned {
    intent: Intent,
    nonce: u64,
}

/// A genesis, and `count` streams with no sender in common that repeat the `params.txs` calls of
/// `workload`. Their transactions are valid in any order that keeps each sender's.
///
/// Unless `params.accounts` says otherwise, `p2p` and `erc20` pay among `params.txs` accounts.
pub fn streams(
    workload: Workload,
    params: &Params,
    count: NonZeroUsize,
) -> Result<(Genesis, Vec<Stream>), Error> {
    let mut params = params.clone();
    if matches!(workload, Workload::P2p | Workload::Erc20) {
        // The accounts of a chain of payments can afford one fee only.
        params.accounts.get_or_insert(params.txs.clamp(2, 100_000));
    }
    staged(workload, &params, |mut stage| {
        let intents = workloads::prepare(workload, &params, &mut stage)?;
        let gas = intents.iter().map(|intent| intent.gas_limit).sum();
        let empty =
            |rng| Stream { calls: Vec::new(), position: 0, nonces: Default::default(), rng };
        let mut streams: Vec<_> = (0..count.get()).map(|_| empty(stage.rng.fork())).collect();
        for mut intent in intents {
            if intent.input.starts_with(&SimpleAuction::bidPlusOneCall::SELECTOR) {
                intent = workloads::auction::bid_any_time(intent.from, intent.to);
            }
            let sender = intent.from.address;
            let stream = &mut streams[usize::from(sender[0]) % count];
            stream.nonces.insert(sender, stage.sandbox.nonce(sender));
            stream.calls.push(intent);
        }
        Ok((genesis::new(stage.sandbox.into_alloc(), gas), streams))
    })
}

impl Iterator for Stream {
    type Item = Unsigned;

    fn next(&mut self) -> Option<Unsigned> {
        let call = self.calls.get_mut(self.position)?;
        let intent = call.clone();
        if let Some(sequel) = sequel(call) {
            *call = sequel;
        }
        if self.rng.u8(..BURST_ODDS) > 0 {
            self.position = (self.position + 1) % self.calls.len();
        }
        let next = self.nonces.entry(intent.from.address).or_default();
        Some(Unsigned { intent, nonce: std::mem::replace(next, *next + 1) })
    }
}

/// What follows a call that would revert if it were repeated. A vote has no such sequel.
fn sequel(done: &Intent) -> Option<Intent> {
    let &Intent { from, to, ref input, .. } = done;
    if input.starts_with(&SimpleAuction::withdrawCall::SELECTOR) {
        Some(workloads::auction::bid_any_time(from, to))
    } else if input.starts_with(&SimpleAuction::bidPlusOneCall::SELECTOR) {
        Some(workloads::auction::withdraw(from, to))
    } else {
        let given = EtherDoc::transferCall::abi_decode(input).ok()?;
        Some(workloads::etherdoc::check(from, to, given.hash))
    }
}

impl Unsigned {
    /// Signs it with these prices per gas, in wei. Signing again with others makes a replacement.
    pub fn sign(&self, tip: u128, max_fee: u128) -> Result<RecoveredTx, Error> {
        self.intent.clone().sign(self.nonce, tip, max_fee)
    }
}
