//! Accounts for every transaction that a client sent, and remembers only those not yet settled.

use alloy_consensus::Transaction;
use alloy_primitives::{Address, B256, map::HashMap};
use block_stm_evm::RecoveredTx;
use serde::Serialize;

#[derive(Clone, Copy, Debug)]
pub(super) struct Submission {
    slot: (Address, u64),
    hash: B256,
}

impl Submission {
    pub(super) fn of(tx: &RecoveredTx) -> Self {
        Self { slot: (tx.signer(), tx.nonce()), hash: *tx.tx_hash() }
    }
}

#[derive(Default)]
pub(super) struct Books {
    /// A transaction and its replacements count as one, and any of them settles it.
    open: HashMap<(Address, u64), Vec<B256>>,
    balance: Balance,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
pub(super) struct Balance {
    pub(super) submitted: u64,
    pub(super) included: u64,
    /// Still in the pool at the end.
    pub(super) pending: u64,
    /// In neither the chain nor the pool.
    pub(super) lost: u64,
    /// Found a second time in the chain or the pool, or found but never sent.
    pub(super) repeated: u64,
}

impl Books {
    pub(super) fn submit(&mut self, Submission { slot, hash }: Submission) {
        let versions = self.open.entry(slot).or_default();
        self.balance.submitted += u64::from(versions.is_empty());
        versions.push(hash);
    }

    /// Notes a transaction of a settled block.
    pub(super) fn include(&mut self, tx: Submission) {
        self.balance.included += u64::from(self.settle(tx));
    }

    /// Closes the books against what is left in the pool.
    pub(super) fn close(mut self, pool: impl IntoIterator<Item = Submission>) -> Balance {
        for tx in pool {
            self.balance.pending += u64::from(self.settle(tx));
        }
        Balance { lost: self.open.len() as u64, ..self.balance }
    }

    fn settle(&mut self, Submission { slot, hash }: Submission) -> bool {
        let is_open = self.open.get(&slot).is_some_and(|versions| versions.contains(&hash));
        if is_open {
            self.open.remove(&slot);
        } else {
            self.balance.repeated += 1;
        }
        is_open
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_loss_and_a_repeat_are_counted_and_a_replacement_is_neither() {
        let tx = |nonce, version| Submission {
            slot: (Address::ZERO, nonce),
            hash: B256::with_last_byte(version),
        };
        let mut books = Books::default();
        [tx(0, 1), tx(0, 2), tx(1, 3), tx(2, 4)].into_iter().for_each(|tx| books.submit(tx));
        [tx(0, 2), tx(0, 1), tx(2, 9)].into_iter().for_each(|tx| books.include(tx));
        let expected = Balance { submitted: 3, included: 1, pending: 1, lost: 1, repeated: 3 };
        assert_eq!(books.close([tx(1, 3), tx(0, 2)]), expected);
    }
}
