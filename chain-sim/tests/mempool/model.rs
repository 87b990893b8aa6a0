//! The heap and the pool as plain lists.

use crate::history::Model;
use alloy_consensus::{Signed, TxEip1559};
use alloy_primitives::{Address, B256, Signature};
use block_stm_evm::RecoveredTx;
use std::cmp::Reverse;

#[derive(Clone, Copy, Debug)]
pub(crate) enum HeapCall {
    Push(u8),
    Pop,
    Peek,
    /// Takes a snapshot, pushes this into it, and empties it.
    Fork(u8),
}

/// The greatest first.
#[derive(Clone, Default)]
pub(crate) struct SortedList(Vec<u8>);

impl Model for SortedList {
    type Call = HeapCall;
    type Reply = Vec<u8>;

    fn apply(&mut self, call: &HeapCall) -> Vec<u8> {
        match *call {
            HeapCall::Push(value) => {
                self.0.insert(self.0.partition_point(|&other| other > value), value);
                Vec::new()
            }
            HeapCall::Pop => self.0.drain(..self.0.len().min(1)).collect(),
            HeapCall::Peek => Vec::from_iter(self.0.first().copied()),
            HeapCall::Fork(value) => {
                let mut fork = self.clone();
                fork.apply(&HeapCall::Push(value));
                fork.0
            }
        }
    }
}

pub(crate) const SENDERS: usize = 4;

/// Each sender's next nonce.
pub(crate) type Nonces = [u8; SENDERS];

pub(crate) fn lookup(nonces: Nonces) -> impl Fn(Address) -> u64 {
    move |sender| nonces[usize::from(sender[19])].into()
}

/// Its sender, nonce, tip and fee cap.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Tx(pub(crate) u8, pub(crate) u8, pub(crate) u8, pub(crate) u8);

impl Tx {
    pub(crate) fn signed(self) -> RecoveredTx {
        let Self(sender, nonce, tip, cap) = self;
        let tx = TxEip1559 {
            nonce: nonce.into(),
            max_priority_fee_per_gas: tip.into(),
            max_fee_per_gas: cap.into(),
            ..TxEip1559::default()
        };
        let hash = B256::right_padding_from(&[sender, nonce, tip, cap]);
        let signed = Signed::new_unchecked(tx, Signature::test_signature(), hash);
        RecoveredTx::new_unchecked(signed.into(), Address::with_last_byte(sender))
    }

    pub(crate) fn of(tx: &RecoveredTx) -> Self {
        let hash = tx.tx_hash();
        Self(hash[0], hash[1], hash[2], hash[3])
    }

    fn slot(self) -> (u8, u8) {
        (self.0, self.1)
    }
}

#[derive(Clone, Debug)]
pub(crate) enum PoolCall {
    Insert(Tx, u64),
    Follow {
        base_fee: u8,
        nonces: Nonces,
        spent: Vec<Tx>,
        dropped: Vec<Tx>,
    },
    /// Takes a snapshot and drains it.
    Drain(Nonces),
}

#[derive(Debug, PartialEq, Eq)]
pub(crate) enum PoolReply {
    Added,
    Replaced(Tx),
    Evicted(Tx),
    NonceTooLow,
    Known,
    Underpriced,
    Full,
    Followed { returned: usize, evicted: Vec<Tx> },
    Drained { ready: Vec<Tx>, rest: Vec<Tx> },
}

#[derive(Clone)]
pub(crate) struct PlainPool {
    capacity: usize,
    base_fee: u8,
    nonces: Nonces,
    /// With their tickets.
    txs: Vec<(Tx, u64)>,
}

impl PlainPool {
    pub(crate) fn new(capacity: usize) -> Self {
        Self { capacity, base_fee: 0, nonces: Nonces::default(), txs: Vec::new() }
    }

    /// Negative if the cap is below the base fee.
    fn tip(&self, Tx(_, _, tip, cap): Tx) -> i16 {
        i16::from(tip).min(i16::from(cap) - i16::from(self.base_fee))
    }

    fn best_first(&self) -> Vec<Tx> {
        let mut txs = self.txs.clone();
        txs.sort_by_key(|&(tx, ticket)| (Reverse(self.tip(tx)), ticket, tx.slot()));
        txs.into_iter().map(|(tx, _)| tx).collect()
    }

    fn insert(&mut self, tx: Tx, ticket: u64) -> PoolReply {
        let rival = self.txs.iter().map(|&(old, _)| old).find(|old| old.slot() == tx.slot());
        match rival {
            _ if tx.1 < self.nonces[usize::from(tx.0)] => return PoolReply::NonceTooLow,
            Some(old) if old == tx => return PoolReply::Known,
            Some(old) if self.tip(old) >= self.tip(tx) => return PoolReply::Underpriced,
            _ => self.txs.push((tx, ticket)),
        }
        let loser = rival.or(self.best_first().get(self.capacity).copied());
        self.txs.retain(|&(tx, _)| Some(tx) != loser);
        match loser {
            None => PoolReply::Added,
            Some(old) if rival.is_some() => PoolReply::Replaced(old),
            Some(cheapest) if cheapest == tx => PoolReply::Full,
            Some(cheapest) => PoolReply::Evicted(cheapest),
        }
    }
}

impl Model for PlainPool {
    type Call = PoolCall;
    type Reply = PoolReply;

    fn apply(&mut self, call: &PoolCall) -> PoolReply {
        match call.clone() {
            PoolCall::Insert(tx, ticket) => self.insert(tx, ticket),
            PoolCall::Follow { base_fee, nonces, spent, dropped } => {
                (self.base_fee, self.nonces) = (base_fee, nonces);
                self.txs.retain(|(tx, _)| spent.iter().all(|spent| spent.slot() != tx.slot()));
                let (mut returned, mut evicted) = (0, Vec::new());
                for tx in dropped {
                    match self.insert(tx, 0) {
                        PoolReply::Added | PoolReply::Replaced(_) => returned += 1,
                        PoolReply::Evicted(cheapest) => {
                            returned += 1;
                            evicted.push(cheapest);
                        }
                        PoolReply::Full => evicted.push(tx),
                        _ => {}
                    }
                }
                PoolReply::Followed { returned, evicted }
            }
            PoolCall::Drain(mut nonces) => {
                let (mut ready, mut rest) = (Vec::new(), self.best_first());
                while let Some(next) = (rest.iter())
                    .position(|&tx| self.tip(tx) >= 0 && tx.1 == nonces[usize::from(tx.0)])
                {
                    nonces[usize::from(rest[next].0)] += 1;
                    ready.push(rest.remove(next));
                }
                PoolReply::Drained { ready, rest }
            }
        }
    }
}
