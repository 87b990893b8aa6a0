//! Stands in for a transaction pool.

use crate::{
    Result,
    chain::{CHAIN_ID, COUNTER, DOOMED, WITNESS},
    store::Store,
};
use alloy_consensus::{
    SignableTransaction, TxEip1559, TxEnvelope,
    crypto::secp256k1::{recover_signer, sign_message},
    transaction::SignerRecoverable,
};
use alloy_primitives::{Address, B256, U256};
use block_stm_evm::RecoveredTx;
use revm::Database;

pub(crate) const USERS: u8 = 48;

fn key(user: u8) -> B256 {
    B256::with_last_byte(user + 1)
}

pub(crate) fn address(user: u8) -> Result<Address> {
    Ok(recover_signer(&sign_message(key(user), B256::ZERO)?, B256::ZERO)?)
}

/// One transaction from each user, for the block after the head. Each `seed` gives other ones.
pub(crate) fn candidates(store: &Store, seed: u64) -> Result<Vec<RecoveredTx>> {
    let (number, mut state) = (store.head()?.number + 1, store.reader()?);
    let mut random = fastrand::Rng::with_seed(seed << 32 | number);
    let mut candidates = Vec::new();
    for user in 0..USERS {
        let (to, value) = match (user, random.u8(..3)) {
            // Its storage changes in blocks 1 to 4, and is wiped in block 5 of the first branch.
            (0, _) => (DOOMED, if (seed, number) == (0, 5) { 0 } else { number }),
            (_, 0) => (COUNTER, random.u64(1..100)),
            (_, 1) => (WITNESS, 0),
            _ => (Address::with_last_byte(random.u8(100..)), random.u64(1..100)),
        };
        let tx = TxEip1559 {
            chain_id: CHAIN_ID,
            nonce: state.basic(address(user)?)?.map_or(0, |account| account.nonce),
            gas_limit: 100_000,
            max_fee_per_gas: 10_000_000_000,
            max_priority_fee_per_gas: 1,
            to: to.into(),
            value: U256::from(value),
            ..TxEip1559::default()
        };
        let signature = sign_message(key(user), tx.signature_hash())?;
        candidates.push(TxEnvelope::from(tx.into_signed(signature)).try_into_recovered()?);
    }
    Ok(candidates)
}
